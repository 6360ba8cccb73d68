"""Simulated fleets: an analysis of older units forecasts young ones, whose failures are then counted."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import degradlib as dl
from degradlib.inference.replicates import run_each

FLEETS = 10  # of each shape
OLD_UNITS = 30
YOUNG_UNITS = 200
THRESHOLD = 10.0
MEDIAN_LIFE = 10.0
LIFE_SPREAD = 0.3  # the standard deviation of log life
TIMES = np.arange(1, 21) * 0.75  # of the readings. By the last, nine old units in ten have failed
AGES = (3, 12)  # the fewest and the most readings of a young unit
WITHIN = 2.0


class Wear(NamedTuple):
    """The fraction of the way to the threshold against the fraction of life used, and the gauge's error."""

    curve: Callable[[Any], Any]
    noise_sd: float


SHAPES = {
    "Straight, precise gauge": Wear(lambda used: used, 0.02),
    "Slowing": Wear(np.sqrt, 0.1),
    "Speeding up": Wear(lambda used: np.expm1(2 * used) / np.expm1(2), 0.15),
    "A knee that no model has": Wear(lambda used: np.maximum(0.5 * used, 3 * used - 2), 0.1),
}


def _units(wear: Wear, counts: Any, rng: np.random.Generator) -> tuple[dl.Paths, Any]:
    """Units with so many readings each, or fewer if one shows a failure; and their true lives."""
    lives = MEDIAN_LIFE * np.exp(rng.normal(0, LIFE_SPREAD, len(counts)))
    design = dl.Paths.design(TIMES, len(counts))
    level = THRESHOLD * wear.curve(design.time / lives[design.index])
    paths = design.with_values(level + rng.normal(0, wear.noise_sd, design.n_readings))
    past = 1.0 * (paths.value >= THRESHOLD)
    return paths.without((paths.accumulate(past) > past) | (paths.time > TIMES[counts - 1][paths.index])), lives


def simulate(shape: str, seed: int) -> tuple[dl.Paths, dl.Paths, pd.Series]:
    """The old units, the young ones that still work, and the true remaining life of each of those."""
    rng = np.random.default_rng([seed, list(SHAPES).index(shape)])
    old, _ = _units(SHAPES[shape], np.full(OLD_UNITS, len(TIMES)), rng)
    young, lives = _units(SHAPES[shape], rng.integers(*AGES, YOUNG_UNITS, endpoint=True), rng)
    left = pd.Series(lives - young.time[young.last], young.labels)
    working = (left > 0) & (young.value[young.last] < THRESHOLD)
    return old, young.select(left.index[working]), left[working]


def trial(fleet: tuple[str, int]) -> dict[str, Any]:
    """One fleet's counts, by the user's own calls."""
    warnings.simplefilter("ignore")
    old, young, left = simulate(*fleet)
    table = dl.analyze(old, THRESHOLD).predict(young, WITHIN).loc[left.index]
    return {
        "shape": fleet[0],
        "units": len(left),
        "expected": table["chance"].sum(),
        "failed": np.sum(left <= WITHIN),
        "early": np.sum(left < table["lower"]),
        "late": np.sum(left > table["upper"]),
    }


def scores() -> pd.DataFrame:
    """A row for each fleet."""
    return pd.DataFrame(run_each(trial, [(shape, seed) for shape in SHAPES for seed in range(FLEETS)], "Fleets"))


def lines(table: pd.DataFrame) -> Iterator[str]:
    """The totals for each shape, as Markdown."""
    yield "| Wear | Failures expected | Failures that came | covered | early | Lowest coverage in one fleet |"
    yield "|---|--:|--:|--:|--:|--:|"
    for shape, fleets in table.groupby("shape", sort=False):
        covered = 1 - (fleets["early"] + fleets["late"]) / fleets["units"]
        counts = f"{fleets['expected'].sum():.0f} | {fleets['failed'].sum()}"
        early = np.mean(fleets["early"] / fleets["units"])
        yield f"| {shape} | {counts} | {covered.mean():.3f} | {early:.3f} | {covered.min():.2f} |"

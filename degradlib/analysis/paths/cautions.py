"""The cautions that only degradation paths can have, with the tests for patterns in the residuals."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.cautions import short_of_the_threshold
from degradlib.analysis.forecast.draws import DRAWS
from degradlib.analysis.forecast.population import Population
from degradlib.analysis.wording import Question, Wording, life_name
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.data.rows import stress_frame
from degradlib.display import amount, number, percent, shown_name
from degradlib.inference.model import PathModel
from degradlib.models.general.likelihood import START
from degradlib.models.general.model import GeneralPath
from degradlib.reading.options import listing

_CLEAR = 0.01  # several patterns are tested at once, so a p-value must be small to count
_FEWEST_PAIRS = 5  # with fewer, a correlation is far from normal
_LARGEST_RESIDUAL = 10  # one wild reading is not to decide every check

# The least size of each pattern that would matter to a life.
_WEAK_CORRELATION = 0.1  # between readings, of which there are many
_MODERATE = 0.3  # a skewness, an excess variance, or a correlation between units
_HEAVY_TAILS = 1.0  # an excess kurtosis, as of Student's t with 10 degrees of freedom
_WRONG_START = 0.1  # of the way to the threshold: a start that is this far out changes life noticeably
_LEAP = 5.0  # a first step this many times all the later change is a wrong start, and no early wear
_CLEAR_SCORE = special.ndtri(0.99)  # the worst of many failures is judged, so the test is strict
_COMPARED = 20  # units at whose times the forecast is checked: enough to follow the Kaplan-Meier curve
_UNSTEADY = 1.35  # the ratio of a limit one Monte Carlo error up to the same one down: an error of 15%
_LISTED = 3  # outliers that a caution names
_FEW_UNITS = 10  # with fewer, the spread between units is known only to within a factor of about two


class _Pattern(NamedTuple):
    """The size of a pattern, its standard error if the model holds, and the least size that matters."""

    size: float
    se: float
    matters: float


def _correlation(x: Array, y: Array, matters: float = _WEAK_CORRELATION) -> _Pattern | None:
    if len(x) < _FEWEST_PAIRS or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    return _Pattern(float(np.corrcoef(x, y)[0, 1]), len(x) ** -0.5, matters)


def residual_checks(paths: Paths, residuals: Array) -> pd.DataFrame:
    """Residual diagnostics: patterns that independent standard normal residuals should not show.

    Each ``size`` is zero under the model. The p-values ignore that the parameters were fitted, so they are
    approximate. ``doubt`` flags a pattern that is both clear (p below 0.01) and large enough to matter.
    """
    z = np.clip(residuals, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    follows = np.flatnonzero(np.diff(paths.index) == 0)
    unit_scores = paths.unit_sums(z) / np.sqrt(paths.counts)
    patterns = {
        "skewness": _Pattern(np.mean(z**3 - 3 * z), np.sqrt(6 / len(z)), _MODERATE),
        "heavy tails": _Pattern(np.mean(z**4 - 6 * z**2 + 3), np.sqrt(24 / len(z)), _HEAVY_TAILS),
        "correlation with the previous residual": _correlation(z[follows], z[follows + 1]),
        "trend over time": _correlation(paths.time, z),
        "spread changing over time": _correlation(paths.time, np.abs(z)),
        "differences between units": _Pattern(np.mean(unit_scores**2) - 1, np.sqrt(2 / paths.n_units), _MODERATE),
    }
    for name, stress in stress_frame(paths.stress).items():
        patterns[f"spread changing with {name}"] = _correlation(stress, np.abs(z))
        patterns[f"units differing by {name}"] = _correlation(stress[paths.last], unit_scores, _MODERATE)
    rows = {}
    for name, pattern in patterns.items():
        if pattern is not None:
            p_value = float(2 * special.ndtr(-abs(pattern.size) / pattern.se))
            rows[name] = (float(pattern.size), p_value, bool(p_value < _CLEAR and abs(pattern.size) > pattern.matters))
    return pd.DataFrame.from_dict(rows, "index", columns=["size", "p_value", "doubt"]).rename_axis("check")


def estimated_start(paths: Paths, model: PathModel, least: float) -> float | None:
    """The reading at time zero, if the file has none and the model puts it ``least`` or more from that assumed."""
    if paths.start_source == "assumed" and isinstance(model, GeneralPath) and abs(model.mean.get(START, 0)) >= least:
        return float(paths.scale.reading(model.mean[START], paths.starts.mean()))
    return None


def doubtful_start(paths: Paths, distance: float, model: PathModel) -> Iterator[Caution]:
    """A start that the paths do not point back to."""
    assumed = number(np.mean(paths.starts))
    found = estimated_start(paths, model, _WRONG_START * distance)
    repeated = paths.counts > 1
    first = paths.value[paths.first][repeated]
    later = paths.value[paths.last][repeated] - first
    if found is not None:
        yield Caution(
            "start-estimated",
            f"The file has no readings at time zero. A start of {assumed} was assumed, but the paths point "
            f"back to about {amount(found)}, and the curves use that. If you know the start, give 'start'.",
        )
    elif repeated.any() and np.median(np.abs(first)) > _LEAP * np.median(np.abs(later)):
        yield Caution(
            "start-doubtful",
            f"Most of the change lies between the start, taken as {assumed}, and the first reading. If units "
            "do not start there, give 'start'.",
        )


def past_at_the_start(paths: Paths, threshold: float) -> Iterator[Caution]:
    """Units whose reading at time zero is already at the threshold or beyond."""
    past = paths.distances(threshold) <= 0
    if past.any():
        starts = zip(paths.labels[past], paths.starts[past], strict=True)
        yield Caution(
            "past-at-the-start",
            "Past the threshold from the start: "
            f"{listing(f'unit {shown_name(unit)} at {number(start)}' for unit, start in starts)}. Such a unit counts "
            "as failed at time zero, which pulls the early life quantiles to zero. Check its readings.",
        )


def contradiction(outcomes: pd.DataFrame, reliability_at: Callable[[Array], Iterable[Array]], words: Wording) -> str:
    """Where failures or survivors lie further from the forecast than its interval and their small number explain.

    ``outcomes`` is an `outcome_table`, and ``reliability_at`` gives the forecast and both limits. Empty if nowhere.
    """
    outcomes = outcomes.drop_duplicates("time in use")
    outcomes = outcomes.iloc[np.linspace(0, len(outcomes) - 1, min(len(outcomes), _COMPARED)).astype(int)]
    if outcomes.empty:
        return ""
    times, observed = outcomes[["time in use", "share failed"]].to_numpy().T
    reliability, lower, upper = reliability_at(times)
    nearest = np.clip(observed, 1 - upper, 1 - lower)
    # On the arcsine scale a fraction of n units has a standard error of 1 / sqrt(n), whatever the fraction.
    gaps = 2 * np.abs(np.arcsin(np.sqrt(observed)) - np.arcsin(np.sqrt(nearest)))
    scores = gaps * np.sqrt(outcomes["effective units"].to_numpy())
    worst = int(np.argmax(scores))
    if scores[worst] <= _CLEAR_SCORE:
        return ""
    forecast = percent(round(1 - reliability[worst], 3))
    return f"{percent(observed[worst])} had failed by {words.time(times[worst])} of use, where it gives {forecast}."


def unsteady_limits(population: Population, question: Question) -> Iterator[Caution]:
    """A limit of life that lies where the draws are so sparse that other draws would move it noticeably."""
    tail = (1 - question.two_sided_level) / 2
    error = np.sqrt(tail * (1 - tail) / DRAWS)  # of the fraction of the draws that lies beyond a limit
    ends = [population.quantiles(question.shares, 1 - 2 * max(tail + move, 0.0))[:, 2:] for move in (error, -error)]
    low, high = np.sort(ends, axis=0)
    unsteady = (high > _UNSTEADY * low) & [question.side != "upper", question.side != "lower"]
    ranges = [
        f"the {('lower', 'upper')[end]} limit of the {life_name(question.shares[row])} from "
        f"{amount(low[row, end], digits=2)} to {amount(high[row, end], digits=2)}"
        for row, end in np.argwhere(unsteady)
    ]
    if ranges:
        yield Caution(
            "unsteady-limits", f"Some limits rest on a few extreme draws. Others could move {listing(ranges)}."
        )


def transient_outliers(outliers: pd.DataFrame, kept: bool) -> Iterator[Caution]:
    """Brief dips and spikes, and whether they were ``kept`` in the fits."""
    if outliers.empty:
        return
    listed = ", ".join(
        f"unit {shown_name(unit)} at {number(time)}" for unit, time in outliers["time"].head(_LISTED).items()
    )
    if len(outliers) > _LISTED:
        listed += f", and {len(outliers) - _LISTED} more"
    done = "They are in this fit, since one model was asked for" if kept else "They are left out of the fits"
    yield Caution(
        "transient-outliers",
        f"Brief dips or spikes leave their paths and come back: {listed}. {done}. If one reading past the threshold "
        "is a failure, life may be shorter.",
    )


def distance_to_the_threshold(paths: Paths, threshold: float) -> Iterator[Caution]:
    """A threshold that most units had passed when first read, or that none has come near."""
    distances = paths.distances(threshold)
    if np.median(paths.value[paths.first] - distances) >= 0:
        yield Caution(
            "failed-at-first-reading",
            "Most units were past the threshold at their first reading, so their lives are a guess.",
        )
    ahead = distances[paths.index] > 0
    fractions = np.divide(paths.value, distances[paths.index], out=np.ones(paths.n_readings), where=ahead)
    yield from short_of_the_threshold(max(float(fractions.max()), 0.0))


def residual_patterns(checks: pd.DataFrame, model: str) -> Iterator[Caution]:
    """The residual checks that are flagged."""
    flagged = checks.index[checks["doubt"]]
    if len(flagged):
        yield Caution("residual-pattern", f"The residuals show what the model '{model}' lacks: {'; '.join(flagged)}.")


def few_units(paths: Paths) -> Iterator[Caution]:
    """Too few units to know how much they differ."""
    if paths.n_units < _FEW_UNITS:
        yield Caution(
            "few-units",
            f"With fewer than {_FEW_UNITS} units tested, units may differ more than the intervals allow for.",
        )


def other_information(models: Sequence[str], information: str) -> Iterator[Caution]:
    """Models of the forecast that lack the kind of information that was asked for."""
    if models:
        yield Caution(
            "other-information",
            f"These models have no '{information}' information for these data, so their uncertainty comes from the "
            f"Hessian: {'; '.join(models)}.",
        )

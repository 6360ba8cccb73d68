"""The cautions that only degradation paths can have."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import special

from degradlib.analysis.cautions import short_of_the_threshold
from degradlib.analysis.wording import Wording
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.display import amount, number, percent, shown_name
from degradlib.inference.model import PathModel
from degradlib.models.general.likelihood import START
from degradlib.models.general.model import GeneralPath
from degradlib.reading.questions import listing

_WRONG_START = 0.1  # of the way to the threshold: a start that is this far out changes life noticeably
_LEAP = 5.0  # a first step this many times all the later change is a wrong start, and no early wear
_CLEAR_SCORE = special.ndtri(0.99)  # the worst of many failures is judged, so the test is strict
_LISTED = 3  # outliers that a caution names
_FEW_UNITS = 10  # with fewer, the spread between units is known only to within a factor of about two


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


def against_failures(failures: pd.DataFrame, reliability: pd.DataFrame, words: Wording) -> Iterator[Caution]:
    """Units that failed further from the forecast than its interval and their small number explain.

    ``reliability`` is the forecast at each failure's time in use, with a two-sided interval.
    """
    observed = failures["share failed"].to_numpy()
    nearest = np.clip(observed, 1 - reliability["upper"].to_numpy(), 1 - reliability["lower"].to_numpy())
    # On the arcsine scale a fraction of n units has a standard error of 1 / sqrt(n), whatever the fraction.
    gaps = 2 * np.abs(np.arcsin(np.sqrt(observed)) - np.arcsin(np.sqrt(nearest)))
    scores = gaps * np.sqrt(failures["effective units"].to_numpy())
    if scores.max() > _CLEAR_SCORE:
        worst = int(np.argmax(scores))
        forecast = round(1 - reliability["reliability"].iloc[worst], 3)
        yield Caution(
            "against-failures",
            f"The forecast disagrees with the units that have failed: {percent(observed[worst])} had by "
            f"{words.time(failures['time in use'].iloc[worst])} of use, where it gives {percent(forecast)}.",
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

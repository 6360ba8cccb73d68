"""The failure rate by age: counted in bands to test a model's fit, and whether it rises or falls."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.stress.lack_of_fit import MOST_CONDITIONS
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import condition_name, conditions
from degradlib.display import amount
from degradlib.inference.estimate import Estimate
from degradlib.life.base import Life

MISFIT = 0.01  # the p-value below which a model is said not to fit
ADVICE = {
    "falls": "The failure rate falls with age, so screening can help.",
    "rises": "The failure rate rises with age: items wear out, and screening would be harmful.",
    "rises, then falls": "The failure rate rises with age and then falls, so a short screen would be harmful.",
    "falls, then rises": "The failure rate falls with age and then rises, so a long screen would be harmful.",
    "unclear": "These data cannot tell whether the failure rate falls or rises with age.",
}

_FAILURES_A_BAND = 8  # enough for a band's deviance to be nearly chi-squared
_MOST_BANDS = 6
_LEAST_BANDS = 3  # fewer cannot contradict a distribution with two parameters
_FAILURES_FOR_AN_EARLY_BAND = 100
_EARLY_BAND = 1 / 30  # of the failures
_TURN = 1.25  # a failure rate has turned once it has changed by this factor
_CLEAR_CHANGE = 3.0  # standard errors, which allows for picking the highest and the lowest band


def _band_edges(lives: Lifetimes) -> Array:
    """Ages that part the failures into bands of equal number."""
    bands = min(lives.n_failures // _FAILURES_A_BAND, _MOST_BANDS)
    ranks = np.arange(1, bands) * lives.n_failures / max(bands, 1)
    if lives.n_failures >= _FAILURES_FOR_AN_EARLY_BAND:  # the low quantiles rest on the earliest failures
        ranks = np.append(ranks, max(_FAILURES_A_BAND, _EARLY_BAND * lives.n_failures))
    order = np.flatnonzero(lives.failed)[np.argsort(lives.time[lives.failed])]
    cuts = lives.time[order][np.searchsorted(np.cumsum(lives.count[order]), ranks)]
    return np.unique([lives.entry.min(), *cuts, lives.time.max()])


def by_age(lives: Lifetimes, model: Life) -> pd.DataFrame:
    """Failures seen and expected in bands of age, and the failure rate in each. Empty when failures are few.

    A failure found at an inspection is shared among the bands that its interval meets, as the model would have it.
    """
    edges = _band_edges(lives)
    bands = len(edges) - 1
    # On the scale of the cumulative hazard, one failure is expected for each unit of time at risk.
    entry, lower, upper, marks = (-model.logsf(ages) for ages in (lives.entry, lives.lower, lives.time, edges))
    start = lower[lives.inspected]
    width = (upper - lower)[lives.inspected]
    found = lives.count[lives.inspected]
    rows = []
    for band in range(bands if bands >= _LEAST_BANDS else 0):
        first_age, last_age = edges[band : band + 2]
        low, high = marks[band : band + 2]
        near = np.clip(low - start, 0, width)
        far = np.clip(high - start, 0, width)
        inside = np.exp(-near) * np.expm1(near - far) / np.expm1(-width)
        exact = lives.exact & (lives.time > first_age) & (lives.time <= last_age)
        seen = lives.count[exact].sum() + found @ inside
        at_risk = inside + (far - near) * np.exp(-width) / np.expm1(-width)
        expected = lives.count @ (lower.clip(low, high) - entry.clip(low, high)) + found @ at_risk
        if expected > 0:
            rate = seen / expected * (high - low) / (last_age - first_age)
            rows.append((first_age, last_age, seen, expected, rate))
    return pd.DataFrame(rows, columns=["from", "to", "failed", "expected", "failure rate"], dtype=float)


def misfit(bands: pd.DataFrame) -> float:
    """The p-value of the deviance of `by_age`. It errs on the high side, since the model was fitted."""
    if len(bands) < _LEAST_BANDS:
        return 1.0
    return float(special.chdtrc(len(bands) - 1, 2 * special.kl_div(bands["failed"], bands["expected"]).sum()))


def against_the_constants(lives: Lifetimes, model: Life, tested: Lifetimes) -> Iterator[Caution]:
    """Failures that are not at the stresses where known constants put them, even if too few to estimate those."""
    levels, position = conditions(np.asarray(tested.stress))
    if tested.stepped or not 1 < len(levels) <= MOST_CONDITIONS:
        return
    seen = np.bincount(position, lives.count * lives.failed)
    expected = np.bincount(
        position, lives.count * (model.logsf(lives.entry) - model.logsf((lives.lower + lives.time) / 2))
    )
    expected *= seen.sum() / expected.sum()
    deviances = 2 * special.kl_div(seen, expected)
    if special.chdtrc(len(levels) - 1, deviances.sum()) < MISFIT:
        worst = deviances.argmax()
        yield Caution(
            "acceleration-contradicted",
            f"The data contradict the assumed acceleration: {seen[worst]:.0f} failed at the stress "
            f"{condition_name(levels[worst])}, where it expects {amount(expected[worst], digits=2)}.",
        )


def direction(rates: Array, failures: Array | float = np.inf) -> str:
    """How a failure rate moves with age. Given the ``failures`` behind each rate, only clear changes count."""
    logs = np.log(np.maximum(rates, 1e-300))
    variances = np.broadcast_to(1 / np.maximum(failures, 0.5), len(rates))

    def above(high: int, low: int) -> bool:
        error = np.sqrt(variances[high] + variances[low])
        return bool(logs[high] - logs[low] > max(np.log(_TURN), _CLEAR_CHANGE * error))

    top = int(np.argmax(logs))
    bottom = int(np.argmin(logs))
    if above(0, bottom) and above(-1, bottom):
        return "falls, then rises"
    if above(top, 0) and above(top, -1):
        return "rises, then falls"
    if above(0, -1):
        return "falls"
    return "rises" if above(-1, 0) else "unclear"


def direction_of_shape(shape: Estimate) -> str:
    """How the failure rate moves, by the confidence interval of a Weibull shape."""
    if shape.upper < 1:
        return "falls"
    return "rises" if shape.lower > 1 else "unclear"

"""From lifetimes to a `LifetimeAnalysis`."""

from dataclasses import asdict

from degradlib.analysis.lifetimes.candidates import fit_candidates, objection
from degradlib.analysis.lifetimes.result import LifetimeAnalysis
from degradlib.analysis.question import QUANTILES, Numbers, Question
from degradlib.analysis.wording import Wording
from degradlib.data.lifetimes import Lifetimes
from degradlib.inference.model import check_data

_RARE = 0.02  # when a smaller fraction has failed, even the 1% life is at the edge of the data
_RARE_QUANTILE = 0.001


def analyze_lifetimes(
    lives: Lifetimes,
    *,
    quantiles: Numbers | None = None,
    times: Numbers | None = None,
    level: float = 0.95,
    side: str = "both",
    model: str | None = None,
    time_unit: str = "",
) -> LifetimeAnalysis:
    """Life data analysis: fit every life distribution, rank them by AIC, and report life under the best.

    The exponential is ranked but not chosen, and nor is a limited model that rests on fewer than six failures, or
    whose share cannot be told from 1.

    Parameters
    ----------
    quantiles, times
        Shares failed to give the time for, and times to give the reliability at. The shares are 1%, 10% and 50% by
        default, and 0.1% too when very few items failed.
    level, side
        The confidence of the intervals, and ``"lower"`` or ``"upper"`` for one-sided bounds.
    model
        A name from the ranking, to report in place of the best.
    time_unit
        For the sentences. By default, what the file's heading names.

    Examples
    --------
    >>> from degradlib import Weibull
    >>> analysis = analyze_lifetimes(Weibull(scale=1000, shape=3).simulate(200, end=1200, rng=0))
    >>> analysis.model, analysis.hazard
    ('Weibull', 'rises')
    """
    check_data(lives, Lifetimes)
    if quantiles is None:
        rare = lives.n_failures < _RARE * lives.n_units
        quantiles = (_RARE_QUANTILE, *QUANTILES) if rare else QUANTILES
    question = Question.of(quantiles, times, level, side)
    comparison = fit_candidates(lives)
    if model is None:
        model = next((name for name, fit in comparison.fits.items() if not objection(name, fit)), None)
    else:
        model = comparison.named(model)
    unit = time_unit or Wording(lives, question).time_unit
    return LifetimeAnalysis(lives, model, comparison.fits, comparison.left_out, time_unit=unit, **asdict(question))

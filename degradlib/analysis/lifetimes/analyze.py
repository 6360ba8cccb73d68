"""From lifetimes to a `LifetimeAnalysis`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from degradlib.analysis.comparison import Comparison
from degradlib.analysis.lifetimes import bounds
from degradlib.analysis.lifetimes.accelerated import AcceleratedLifeAnalysis
from degradlib.analysis.lifetimes.candidates import fit_candidates, not_ruled_out, reportable
from degradlib.analysis.lifetimes.result import LifetimeAnalysis
from degradlib.analysis.report import recorded
from degradlib.analysis.stress.service import Use, service_of
from degradlib.analysis.wording import QUANTILES, Numbers, Question, Wording
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import condition_name
from degradlib.errors import FitError, check_choice, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import check_data
from degradlib.models.lifetime.accelerated import check_estimable, histories_of
from degradlib.models.links import Links

_RARE = 0.02  # when a smaller fraction has failed, even the 1% life is at the edge of the data
_RARE_QUANTILE = 0.001
_METHODS = ("calibrated", "profile")
_WORDED_CONDITIONS = 2  # an error has room for the bounds of no more


@recorded
def analyze_lifetimes(
    lives: Lifetimes,
    *,
    quantiles: Numbers | None = None,
    times: Numbers | None = None,
    level: float = 0.95,
    side: str = "both",
    use: Use = None,
    link: str | Sequence[str] | None = None,
    shape: float | None = None,
    model: str | None = None,
    method: str = "calibrated",
    time_unit: str = "",
    required_life: float | None = None,
    activation_energy: Numbers | None = None,
    exponent: Numbers | None = None,
) -> LifetimeAnalysis:
    """Life data analysis: fit every life distribution, rank them by AIC, and report life under the best.

    Lifetimes from several stresses are an accelerated life test, and life is then at the use condition. The
    exponential is ranked but not chosen. A limited failure population is chosen only if it fits clearly better than
    every distribution in which all units can fail.

    Parameters
    ----------
    quantiles, times
        Fractions failing to give the time for, and times to give the reliability at. The fractions are 1%, 10% and 50%
        by default, and 0.1% too when very few items failed.
    level, side
        The confidence of the intervals, and ``"lower"`` or ``"upper"`` for one-sided bounds.
    use, link, required_life, activation_energy, exponent
        As in `analyze`.
    shape
        A known Weibull shape (Weibayes). It gives an estimate from one failure, and lower bounds from none.
    model
        A name from the ranking, to report in place of the best.
    method
        ``"calibrated"`` for likelihood-ratio limits corrected for few failures, or ``"profile"`` for plain ones.
        With no ``model``, calibrated limits also span every distribution that the data do not rule out.
    time_unit
        For the sentences. By default, what the file's heading names.

    Returns
    -------
    LifetimeAnalysis
        For an accelerated life test, an `AcceleratedLifeAnalysis`.

    Raises
    ------
    FitError
        When an accelerated test has failures at too few stresses. The message gives the bounds that it does support.

    Examples
    --------
    >>> from degradlib import Weibull
    >>> analysis = analyze_lifetimes(Weibull(scale=1000, shape=3).simulate(200, end=1200, rng=0))
    >>> analysis.model, analysis.hazard
    ('Weibull', 'rises')
    """
    check_data(lives, Lifetimes)
    check_choice("method", method, _METHODS)
    if shape is not None:
        check_positive(shape=shape)
    if quantiles is None:
        rare = lives.n_failures < _RARE * lives.n_units
        quantiles = (_RARE_QUANTILE, *QUANTILES) if rare else QUANTILES
    question = Question.of(quantiles, times, level, side)

    def best(data: Lifetimes, links: Links) -> Fit[Any]:
        comparison = _fit_accelerated(data, links, shape, model)
        return comparison.best(model or reportable(comparison.fits)[0])

    service = service_of(lives, use, link, activation_energy, exponent, best)
    lives = service.data
    links = service.link
    words = Wording(lives, question, time_unit)
    if links is None:
        kind = LifetimeAnalysis
        comparison = fit_candidates(lives, shape=shape)
    else:
        kind = AcceleratedLifeAnalysis
        try:
            comparison = _fit_accelerated(lives, links, shape, model)
        except FitError as error:
            raise FitError(" ".join([error.cause, *_what_remains(lives, shape, words)])) from None
    reported = next(iter(reportable(comparison.fits)), None) if model is None else comparison.named(model)
    spans_rivals = model is None and method == "calibrated"
    return kind(
        lives,
        reported,
        comparison.fits,
        comparison.left_out,
        time_unit=words.time_unit,
        use_given=use is not None,
        shape=shape,
        method=method,
        spanned=not_ruled_out(comparison.fits, reported, question.two_sided_level) if spans_rivals else (),
        **asdict(question),
    )._serving(service, required_life)


def _fit_accelerated(lives: Lifetimes, link: Links, shape: float | None, model: str | None) -> Comparison:
    """The candidates with an acceleration model. Raises `FitError` if there is none to report."""
    check_estimable(lives, link)
    comparison = fit_candidates(lives, link, shape)
    if model is None and not reportable(comparison.fits):
        remedy = " A known Weibull 'shape' may make up for that." if shape is None else ""
        raise FitError(
            "The failures are too few, or their times too coarse, to show both the spread of life and the effect of "
            f"stress.{remedy}"
        )
    return comparison


def _what_remains(lives: Lifetimes, shape: float | None, words: Wording) -> Iterator[str]:
    """What a test that cannot show the acceleration still shows: lower bounds on life at the stresses tested."""
    question = replace(words.question, side="lower") if words.question.level > 0.5 else words.question
    histories = histories_of(lives)
    yield "These data still give lower bounds, which also hold at any milder stress."
    if lives.stepped:
        yield f"At the mildest step: {bounds.binomial_in_words(lives, words) or 'no item was seen to work.'}"
        return
    condition = histories.condition_at(lives.time)
    # Conditions are in rising order of stress. Those with failures say the most, and without any the harshest does.
    telling = np.unique(condition[lives.failed])[-_WORDED_CONDITIONS:] if lives.n_failures else [condition.max()]
    for position in telling:
        alone = analyze_lifetimes(
            lives.without(condition != position),
            quantiles=question.headline_share,
            times=question.times,
            level=question.level,
            side=question.side,
            shape=shape,
            time_unit=words.time_unit,
        )
        yield f"At the stress {condition_name(histories.levels[position])} alone: {alone._figures_in_words()}"

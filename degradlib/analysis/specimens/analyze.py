"""From specimens and a threshold to a `SpecimenAnalysis`."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial

from degradlib.analysis.comparison import Comparison
from degradlib.analysis.report import recorded
from degradlib.analysis.specimens.result import DRAWS, SpecimenAnalysis, fit_candidates
from degradlib.analysis.stress.service import Use, service_of
from degradlib.analysis.wording import QUANTILES, Numbers, Question
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError, check_choice, check_positive
from degradlib.inference.estimate import check_resolved
from degradlib.inference.fit import INFORMATION
from degradlib.inference.model import check_data

_TRANSFORMS = (None, "log", "sqrt")


def _reaching(comparison: Comparison, threshold: float, model: str | None) -> Comparison:
    """The comparison with each model that cannot take this threshold left out.

    If that is the model to report, the threshold is refused. But a threshold of zero or less rules out only the
    transformed models, so the best of the others then serves.
    """
    refusals = {}
    for name, fit in comparison.fits.items():
        try:
            fit.model.life(threshold)
        except DataError as error:
            refusals[name] = str(error)
    first = model or next(iter(comparison.fits))
    another_serves = model is None and threshold <= 0 and len(refusals) < len(comparison.fits)
    if first in refusals and not another_serves:
        raise DataError(refusals[first])
    return Comparison.of({**comparison.fits, **comparison.left_out, **refusals})


@recorded
def analyze_specimens(
    specimens: Specimens,
    threshold: float,
    *,
    quantiles: Numbers = QUANTILES,
    times: Numbers | None = None,
    level: float = 0.95,
    side: str = "both",
    information: str = "hessian",
    model: str | None = None,
    use: Use = None,
    link: str | Sequence[str] | None = None,
    transform: str | None = None,
    falling: bool | None = None,
    index_share: float | None = None,
    required_life: float | None = None,
    activation_energy: Numbers | None = None,
    exponent: Numbers | None = None,
) -> SpecimenAnalysis:
    """Accelerated destructive degradation test (ADDT): fit every `Destructive` model, and average over them.

    A candidate is a transform (none, log or square root), a mean curve (line, saturating or log-logistic) and a power
    of time (1, 1/2 or estimated), with a batch effect if AIC favours one. Models are drawn from the candidates by
    Akaike weight, and about each one's estimate by its covariance. An estimate is the median over the draws, and its
    limits are their quantiles.

    Parameters
    ----------
    threshold, quantiles, times, level, side, information, use, link, required_life, activation_energy, exponent
        As in `analyze`.
    model
        A name from the ranking, to report that model alone.
    transform, falling
        ``"log"`` or ``"sqrt"``, to try no other; and the direction of wear, if the data should not decide it.
    index_share
        The retained fraction of the first reading that defines the thermal index. By default, that of the threshold.

    Returns
    -------
    SpecimenAnalysis
        Life, reliability and the thermal index, with the cautions and the models behind them.
    """
    check_data(specimens, Specimens)
    question = Question.of(quantiles, times, level, side)
    if model is None:
        check_resolved(level, side, DRAWS, "name one 'model'")
    check_choice("information", information, INFORMATION)
    check_choice("transform", transform, _TRANSFORMS)
    if index_share is not None:
        check_positive(index_share=index_share)
    transforms = (transform,) if transform else _TRANSFORMS
    compared = partial(fit_candidates, transforms=transforms, falling=falling)
    service = service_of(specimens, use, link, activation_energy, exponent, lambda *given: compared(*given).best(model))
    specimens = service.data
    comparison = compared(specimens, service.link)
    if model is not None:
        model = comparison.named(model)
    comparison = _reaching(comparison, threshold, model)
    averaged = comparison if model is None else Comparison({model: comparison.fits[model]}, {})
    analysis = SpecimenAnalysis(
        specimens,
        threshold,
        next(iter(averaged.fits)),
        comparison.fits,
        comparison.left_out,
        averaged.akaike_weights(),
        information=information,
        index_share=index_share,
        notes=(),
        use_given=use is not None,
        **asdict(question),
    )
    analysis.quantiles  # noqa: B018  an information matrix that cannot serve is refused here, not later
    return analysis._serving(service, required_life)

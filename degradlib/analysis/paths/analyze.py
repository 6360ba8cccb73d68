"""From paths and a threshold to an `Analysis`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from degradlib.analysis.comparison import Comparison, grouped_reasons
from degradlib.analysis.forecast.averaging import Average, neighbours_of
from degradlib.analysis.forecast.draws import DRAWS
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.outliers import prepared
from degradlib.analysis.forecast.settings import SETTINGS
from degradlib.analysis.paths.candidates import check_models, fit_candidates
from degradlib.analysis.paths.result import Analysis
from degradlib.analysis.report import recorded
from degradlib.analysis.stress.service import Use, service_of
from degradlib.analysis.wording import QUANTILES, Numbers, Question
from degradlib.cautions import has_caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError, FitError, check_choice, check_positive
from degradlib.inference.estimate import check_resolved
from degradlib.inference.fit import INFORMATION, Fit
from degradlib.inference.model import PathModel, check_data
from degradlib.models.general.search import FLAT
from degradlib.models.links import Links

# Paths that jump and then move the other way were measured from a start that they never had.
_MOST_PATHS = 0.8  # the fraction that must move the other way, which noise alone would not cause
_SMALLEST_JUMP = 0.1  # of that later movement: a smaller first step is noise


def _check_direction(paths: Paths) -> None:
    repeated = paths.counts > 1
    if not repeated.any():
        return
    later = paths.value[paths.last] - paths.value[paths.first]
    jumps = np.median(paths.value[paths.first]) > -_SMALLEST_JUMP * np.median(later)
    if jumps and np.mean(later[repeated] < 0) > _MOST_PATHS:
        raise DataError(
            f"The readings jump from a start of {np.mean(paths.starts):g} and then move the other way. Give 'start' "
            "as the true reading at time zero, and 'falling' if the signal falls as units wear."
        )


def _best(fits: dict[str, Fit[Any]], average: Average, information: str) -> tuple[str, tuple[str, ...]]:
    """The best model of the forecast that has intervals of its own, and why any better one was passed over."""
    passed: dict[str, str] = {}
    for name, fit in fits.items():
        if name in average.excluded:
            continue
        try:
            if has_caution(fit.notes, FLAT.code):
                raise FitError(FLAT)
            neighbours_of(fit, information)
        except (DataError, FitError) as error:
            passed[name] = str(error)
        else:
            return name, tuple(grouped_reasons("Passed over, despite a lower AIC", passed))
    raise FitError(f"No fitted model gives a life distribution. {next(iter(passed.values()))}")


@recorded
def analyze(
    paths: Paths,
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
    resolution: float | None = None,
    also: Sequence[type[PathModel]] = (),
    required_life: float | None = None,
    activation_energy: Numbers | None = None,
    exponent: Numbers | None = None,
) -> Analysis:
    """Degradation analysis: fit every model that suits the paths, and forecast life by model averaging.

    Parameters
    ----------
    paths
        The readings, as `read_paths` gives them.
    threshold
        The reading at which a unit has failed, on the gauge's own scale.
    quantiles, times
        Fractions failing to give the time for, and times to give the reliability at.
    level, side, information
        Of the intervals, as in `Fit.estimate`. ``side="lower"`` gives one-sided lower bounds.
    model
        A name from the ranking, to report that model alone, fitted to every reading.
    use, link
        For data at several stresses: the use condition in the data's own unit, by default the lowest tested; and
        ``"arrhenius"``, ``"inverse-power"`` or ``"exponential"``. By default a temperature gets Arrhenius, and any
        other quantity the inverse power. With two stresses, give a list of two for each.
    resolution
        The gauge's smallest step, which lets the rising models take increments of zero.
    required_life
        The life that all but the headline fraction of units must reach, at the confidence ``level``. The analysis
        then has a ``verdict``.
    activation_energy, exponent
        A known constant of life, in eV for Arrhenius or for the inverse power model. It turns time on test into time
        in use, so that one level of its stress is enough.
    also
        Subclasses of `PathModel` to try beside the library's own.

    Returns
    -------
    Analysis
        Life, reliability and each unit's remaining useful life, with the cautions and the models behind them.

    Examples
    --------
    >>> from degradlib import datasets
    >>> analyze(datasets.simulated_lasers(), threshold=10).model
    'mixture'
    """
    if isinstance(paths, Specimens | Lifetimes):
        kind = type(paths).__name__.lower()
        raise DataError(f"analyze takes paths, and these are {kind}. Use analyze_{kind}.")
    check_data(paths, Paths)
    question = Question.of(quantiles, times, level, side)
    if model is None:
        check_resolved(level, side, DRAWS, "name one 'model'")
    check_choice("information", information, INFORMATION)
    if resolution is not None:
        check_positive(resolution=resolution)
    _check_direction(paths)
    paths.distance(threshold)  # refuses a threshold on the wrong side of the start
    alone = model is not None
    kinds = check_models(also)

    def compared(data: Paths, links: Links) -> Comparison:
        return fit_candidates(data if alone else prepared(data, SETTINGS).fitted, links, resolution, kinds)

    service = service_of(paths, use, link, activation_energy, exponent, lambda *given: compared(*given).best(model))
    paths = service.data
    comparison = compared(paths, service.link)
    notes: tuple[str, ...] = ()
    forecast = None
    if model is None:
        forecast = Forecast.of(paths, threshold, comparison.fits, information, SETTINGS)
        model, notes = _best(comparison.fits, forecast.average, information)
    analysis = Analysis(
        paths,
        threshold,
        comparison.named(model),
        dict(comparison.fits),
        dict(comparison.left_out),
        information=information,
        notes=notes,
        alone=alone,
        use_given=use is not None,
        resolution=resolution,
        also=kinds,
        _averaging=forecast,
        **asdict(question),
    )
    analysis.quantiles  # noqa: B018  a model or an information matrix that cannot serve is refused here, not later
    return analysis._serving(service, required_life)

"""From paths and a threshold to an `Analysis`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from degradlib.analysis import settings
from degradlib.analysis.forecast.spikes import prepared
from degradlib.analysis.paths.candidates import check_models, fit_candidates
from degradlib.analysis.paths.result import Analysis
from degradlib.analysis.stress.links import make_link
from degradlib.cautions import has_caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError, FitError, check_choice, check_name, check_positive, check_probability
from degradlib.inference.fit import INFORMATION, Fit
from degradlib.inference.model import PathModel, check_data
from degradlib.models.general.search import FLAT


def _best(fits: dict[str, Fit[Any]], information: str) -> tuple[str, tuple[str, ...]]:
    """The best model that gives a life with intervals, and why any better one was passed over."""
    passed: dict[str, list[str]] = {}
    for name, fit in fits.items():
        try:
            fit.model.life(1.0)
            if has_caution(fit.notes, FLAT.code):
                raise FitError(FLAT)
            fit._around(0.1, information)
        except (DataError, FitError) as error:
            passed.setdefault(str(error), []).append(repr(name))
        else:
            return name, tuple(f"Passed over, despite a lower AIC: {', '.join(x)}. {why}" for why, x in passed.items())
    raise FitError(f"No fitted model gives a life distribution. {next(iter(passed))}")


def _listed(values: Any) -> list[Any]:
    return [values] if np.ndim(values) == 0 else list(values)


def analyze(
    paths: Paths,
    threshold: float,
    *,
    quantiles: float | Sequence[float] = settings.QUANTILES,
    times: float | Sequence[float] | None = None,
    level: float = 0.95,
    information: str = "hessian",
    model: str | None = None,
    use: float | Sequence[float] | None = None,
    link: str | Sequence[str] = "arrhenius",
    resolution: float | None = None,
    also: Sequence[type[PathModel]] = (),
) -> Analysis:
    """Fit every model that suits the paths, and forecast life from a mixture of the plausible ones.

    Parameters
    ----------
    threshold
        The reading at which a unit has failed, on the gauge's own scale.
    quantiles, times
        Shares failed to give the time for, and times to give the reliability at.
    level, information
        Of the intervals, as in `Fit.estimate`.
    model
        A name from the ranking, to report that model alone, fitted to every reading.
    use, link
        For data at several stresses: the stress in service (by default the lowest tested), and ``"arrhenius"``,
        ``"inverse-power"`` or ``"exponential"``. With two stresses, give a list of two for each.
    resolution
        The gauge's smallest step, which lets the rising models take increments of zero.
    also
        Subclasses of `PathModel` to try beside the library's own.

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
    check_probability(level=level)
    check_choice("information", information, INFORMATION)
    if not (shares := _listed(quantiles)):
        raise DataError("Give at least one quantile.")
    for share in shares:
        check_probability(quantile=share)
    for time in () if times is None else _listed(times):
        check_positive(time=time)
    if resolution is not None:
        check_positive(resolution=resolution)
    settings.check_direction(paths)
    paths.distance(threshold)
    alone, kinds = model is not None, check_models(also)
    fits, left_out = fit_candidates(
        paths if alone else prepared(paths)[1], make_link(paths, link, use), resolution, kinds
    )
    notes: tuple[str, ...] = ()
    if model is None:
        model, notes = _best(fits, information)
    elif model in left_out:
        raise FitError(f"'{model}' was left out. {left_out[model]}")
    check_name(model, fits, "model")
    analysis = Analysis(
        paths,
        threshold,
        model,
        dict(fits),
        dict(left_out),
        shares=tuple(sorted(set(map(float, shares)))),
        times=None if times is None else tuple(map(float, _listed(times))),
        level=level,
        information=information,
        notes=notes,
        alone=alone,
        use_given=use is not None,
        resolution=resolution,
        also=kinds,
    )
    analysis.quantiles  # noqa: B018  a model or an information matrix that cannot serve is refused here, not later
    return analysis

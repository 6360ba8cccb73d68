"""The candidate models of a destructive test: every transform, mean curve and power of time."""

from functools import lru_cache, partial
from itertools import product
from typing import Any

from degradlib.analysis.comparison import Comparison, Outcome, attempt, attempt_each
from degradlib.data.specimens import Specimens
from degradlib.errors import FitError
from degradlib.inference.fit import Fit
from degradlib.models.destructive.curve import SHAPES
from degradlib.models.destructive.model import Destructive
from degradlib.models.links import Links

_TIMES = {1.0: "linear time", 0.5: "root time", None: "power time"}
_SCALES = {None: "Readings", "log": "Log readings", "sqrt": "Square roots of readings"}
_CURVES = {"line": "move in proportion to", "saturating": "level off with", "log-logistic": "follow an S curve in"}
_CLOCKS = {1.0: "time", 0.5: "the square root of time", None: "an estimated power of time"}


def describe(fit: Fit[Destructive]) -> str:
    """What a candidate is, in words."""
    model = fit.model
    text = f"{_SCALES[model.transform]} {_CURVES[model.shape]} {_CLOCKS[fit.options['power']]}"
    return text if model.batch_sd is None else f"{text}; each batch shares an error"


def _fit(specimens: Specimens, **options: Any) -> Fit[Destructive]:
    fit = Destructive.fit(specimens, **options)
    fit.covariance()  # a fit with no standard errors cannot be drawn from, and is refused here
    return fit


def _fit_each(specimens: Specimens, candidates: dict[str, dict[str, Any]]) -> dict[str, Outcome]:
    return attempt_each({name: partial(_fit, specimens, **options) for name, options in candidates.items()})


def _objection(model: Destructive, best: Destructive) -> str | None:
    if model.falling != best.falling:
        return "It moves the other way from the best model."
    if model.transform is None and model.shape == "log-logistic" and not model.falling:
        return "For plain readings that rise, it is the line again."
    return None


@lru_cache(maxsize=1)  # so that changing the threshold or the level does not refit
def fit_candidates(
    specimens: Specimens, link: Links, transforms: tuple[str | None, ...], falling: bool | None
) -> Comparison:
    """Every candidate, fitted or left out. Each is also fitted with a batch effect if the best is the better for it."""
    candidates = {}
    for transform, shape, power in product(transforms, SHAPES, _TIMES):
        options = {"transform": transform, "shape": shape, "power": power, "link": link, "falling": falling}
        candidates[f"{transform or 'plain'}, {shape}, {_TIMES[power]}"] = options
    outcomes = _fit_each(specimens, candidates)
    best = next(iter(Comparison.of(outcomes).fits.values()), None)
    if best is None:
        raise FitError(f"No model could be fitted. {next(iter(outcomes.values()))}")
    trial = attempt(partial(_fit, specimens, **{**best.options, "batch": True}))
    if isinstance(trial, Fit) and trial.aic < best.aic:
        batched = {f"{name}, batch": options | {"batch": True} for name, options in candidates.items()}
        outcomes |= _fit_each(specimens, batched)
    for name, fit in outcomes.items():
        if isinstance(fit, Fit):
            outcomes[name] = _objection(fit.model, best.model) or fit
    return Comparison.of(outcomes)

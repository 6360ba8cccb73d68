"""The candidate models of a destructive test, and draws from them by Akaike weight."""

from collections.abc import Mapping
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from degradlib.aliases import Array
from degradlib.analysis.comparison import Comparison, Outcome, attempt, attempt_each
from degradlib.data.specimens import Specimens
from degradlib.errors import FitError
from degradlib.inference.fit import Fit
from degradlib.models.destructive.curve import SHAPES
from degradlib.models.destructive.model import Destructive
from degradlib.models.links import Links

DRAWS = 2048  # a power of two suits Sobol points, and this many leave 50 beyond each end of a 95% interval

_MOST_PARAMETERS = 10
_MATCHED_QUANTILE = 0.975  # where the normal draws are widened to agree with Student's t

# The least value of a drawn parameter, as a fraction of its estimate, so that every draw is a valid model.
_LEAST_INVERSE_DEPTH = 1e-6
_LEAST_POWER = 0.1
_LEAST_BASELINE = 1e-3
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


def draw_models(fits: Mapping[str, Fit[Destructive]], weights: pd.Series, information: str) -> list[Destructive]:
    """Equally likely models: from each candidate in proportion to its weight, and spread about its estimate."""
    counts = np.diff(np.round(DRAWS * weights.cumsum().to_numpy()), prepend=0).astype(int)
    points = stats.qmc.Sobol(_MOST_PARAMETERS, seed=0).random(DRAWS)  # always the same, and more even than chance
    parts = zip(weights.index, np.split(special.ndtri(points), counts.cumsum()[:-1]), strict=True)
    return [model for name, scores in parts if len(scores) for model in _about(fits[name], information, scores)]


def _student_factor(fit: Fit[Destructive], names: list[str]) -> float:
    """How much wider the draws must be, since the scatter was estimated from the same specimens or batches."""
    count = fit.data.batches.max() + 1 if fit.model.batch_sd else fit.data.n_units
    df = max(count - sum(not name.endswith("_sd") for name in names), 1)
    return special.stdtrit(df, _MATCHED_QUANTILE) / special.ndtri(_MATCHED_QUANTILE) * np.sqrt(count / df)


def _about(fit: Fit[Destructive], information: str, scores: Array) -> list[Destructive]:
    """Models from a normal distribution, in coordinates where the log-likelihood is nearly quadratic.

    Those are the log noise, and for a plateau its reciprocal and the initial slope, since the data often allow any
    plateau beyond some depth. With the log rate last, a change of units leaves each model as it was.
    """
    covariance = fit.covariance(information)
    model = fit.model
    names = sorted(covariance.index, key=lambda name: name == "log_rate")
    centre = pd.Series(model.parameters())[names]
    jacobian = pd.DataFrame(np.eye(len(names)), names, names)
    centre["noise_sd"] = np.log(model.noise_sd)
    jacobian.loc["noise_sd", "noise_sd"] = 1 / model.noise_sd
    if model.depth:
        centre["depth"] = 1 / model.depth
        centre["log_rate"] += np.log(model.depth)
        jacobian.loc["depth", "depth"] = -1 / model.depth**2
        jacobian.loc["log_rate", "depth"] = 1 / model.depth
    root = np.linalg.cholesky(jacobian @ covariance.loc[names, names] @ jacobian.T)
    steps = _student_factor(fit, names) * scores[:, : len(names)] @ root.T
    drawn = pd.DataFrame(centre.to_numpy() + steps, columns=names)
    drawn["noise_sd"] = np.exp(drawn["noise_sd"])
    if model.depth:
        drawn["depth"] = 1 / drawn["depth"].clip(_LEAST_INVERSE_DEPTH / model.depth)
        drawn["log_rate"] -= np.log(drawn["depth"])
    floors = {"power": _LEAST_POWER * model.power, "batch_sd": 0.0}
    if model.shape == "log-logistic" and model.transform in (None, "sqrt"):
        floors["baseline"] = _LEAST_BASELINE * model.baseline
    for name in floors.keys() & set(names):
        drawn[name] = drawn[name].clip(floors[name])
    return [model.with_parameters(row) for row in drawn.to_dict("records")]

"""Model averaging for a destructive test: models drawn by Akaike weight, with the uncertainty of their parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special, stats

from degradlib.aliases import Array
from degradlib.inference.fit import Fit
from degradlib.models.destructive.model import Destructive

DRAWS = 2048  # a power of two suits Sobol points, and this many leave 50 beyond each end of a 95% interval

_MOST_PARAMETERS = 10
_MATCHED_QUANTILE = 0.975  # where the normal draws are widened to agree with Student's t

# The least value of a drawn parameter, as a fraction of its estimate, so that every draw is a valid model.
_LEAST_INVERSE_DEPTH = 1e-6
_LEAST_POWER = 0.1
_LEAST_BASELINE = 1e-3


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

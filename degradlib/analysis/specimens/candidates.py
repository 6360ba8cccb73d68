"""Every form of `Destructive` that might suit some specimens, models drawn from them by weight, and doubts."""

import warnings
from collections.abc import Mapping
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from degradlib.analysis.stress.check import stress_extrapolation
from degradlib.data.specimens import Specimens
from degradlib.display import number
from degradlib.errors import DataError, DegradlibWarning, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.replicates import run_each
from degradlib.models.destructive.curve import SHAPES
from degradlib.models.destructive.model import Destructive

DRAWS = 2048
_FAR = 3.0  # a prediction this many times beyond the data is far
_TIMES = {1.0: "linear time", 0.5: "root time", None: "power time"}


def _attempt(specimens: Specimens, options: dict[str, Any]) -> Fit[Destructive] | str:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DegradlibWarning)  # each is also a note, and becomes a caution
            fit = Destructive.fit(specimens, **options)
        fit.covariance()
    except (DataError, FitError) as error:
        return str(error)
    return fit


def _by_aic(outcomes: Mapping[str, Fit[Destructive] | str]) -> dict[str, Fit[Destructive]]:
    fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}
    if not fits:
        raise FitError(f"No form could be fitted. {next(iter(outcomes.values()))}")
    return dict(sorted(fits.items(), key=lambda item: round(item[1].aic, 5)))


@lru_cache(maxsize=1)  # so that changing the threshold or the level does not refit
def fit_forms(
    specimens: Specimens, link: Any, transforms: tuple[Any, ...], falling: bool | None
) -> tuple[dict[str, Fit[Destructive]], dict[str, str]]:
    """The fits by name, best AIC first, and the reason for each form that has none.

    Every form is also fitted with a batch effect if the best one is the better for it.
    """

    def fit_all(forms: dict[str, dict[str, Any]]) -> dict[str, Fit[Destructive] | str]:
        return dict(
            zip(forms, run_each(partial(_attempt, specimens), list(forms.values()), "Fitting forms"), strict=True)
        )

    forms = {
        f"{transform or 'plain'}, {shape}, {_TIMES[power]}": {
            "transform": transform, "shape": shape, "power": power, "link": link, "falling": falling,
        }
        for transform, shape, power in product(transforms, SHAPES, _TIMES)
    }  # fmt: skip
    outcomes = fit_all(forms)
    best, *_ = _by_aic(outcomes).values()
    trial = _attempt(specimens, {**best.options, "batch": True})
    if isinstance(trial, Fit) and trial.aic < best.aic:
        outcomes |= fit_all({f"{name}, batch": options | {"batch": True} for name, options in forms.items()})
    for name, fit in outcomes.items():
        if isinstance(fit, Fit) and fit.model.falling != best.model.falling:
            outcomes[name] = "It moves the other way from the best form."
        elif isinstance(fit, Fit) and name.startswith("plain, log-logistic") and not fit.model.falling:
            outcomes[name] = "For plain readings that rise, it is the line again."
    return _by_aic(outcomes), {name: why for name, why in outcomes.items() if isinstance(why, str)}


def plausible_models(fits: Mapping[str, Fit[Destructive]], weights: pd.Series, information: str) -> list[Destructive]:
    """Equally likely models: from each form in proportion to its weight, and spread about its estimate."""
    counts = np.diff(np.round(DRAWS * weights.cumsum().to_numpy()), prepend=0).astype(int)
    scores = special.ndtri(stats.qmc.Sobol(10, seed=0).random(DRAWS))  # always the same, and more even than chance
    parts = zip(weights.index, np.split(scores, counts.cumsum()[:-1]), strict=True)
    return [model for name, part in parts if len(part) for model in _about(fits[name], information, part)]


def _about(fit: Fit[Destructive], information: str, scores: Any) -> list[Destructive]:
    """Models from a normal law in coordinates where the likelihood is nearly quadratic.

    Those are the log noise, and for a plateau its reciprocal and the first slope, since the data often allow any
    plateau beyond some depth. With the log rate last, a change of units leaves each model as it was.
    """
    covariance, values = fit.covariance(information), fit.model.parameters()
    names = sorted(covariance.index, key=lambda name: name == "log_rate")
    centre, slopes = pd.Series(values)[names], pd.DataFrame(np.eye(len(names)), names, names)
    centre["noise_sd"], slopes.loc["noise_sd", "noise_sd"] = np.log(values["noise_sd"]), 1 / values["noise_sd"]
    if depth := values.get("depth"):
        centre["depth"], slopes.loc["depth", "depth"] = 1 / depth, -1 / depth**2
        centre["log_rate"], slopes.loc["log_rate", "depth"] = centre["log_rate"] + np.log(depth), 1 / depth
    # Student's correction, for a scatter that was estimated from the same specimens or batches
    count = fit.data.batches.max() + 1 if fit.model.batch_sd else fit.data.n_units
    left = max(count - sum(not name.endswith("_sd") for name in names), 1)
    widening = special.stdtrit(left, 0.975) / special.ndtri(0.975) * np.sqrt(count / left)
    root = np.linalg.cholesky(slopes @ covariance.loc[names, names] @ slopes.T)
    drawn = pd.DataFrame(centre.to_numpy() + widening * scores[:, : len(names)] @ root.T, columns=names)
    drawn["noise_sd"] = np.exp(drawn["noise_sd"])
    if depth:
        drawn["depth"] = 1 / drawn["depth"].clip(1e-6 / depth)
        drawn["log_rate"] -= np.log(drawn["depth"])
    for name, least in (("power", 0.1 * values["power"]), ("batch_sd", 0.0), ("baseline", 1e-3 * values["baseline"])):
        bounded = name != "baseline" or (fit.model.shape == "log-logistic" and fit.model.transform in (None, "sqrt"))
        if name in names and bounded:
            drawn[name] = drawn[name].clip(least)
    return [fit.model.with_parameters(row) for row in drawn.to_dict("records")]


def doubts(fit: Fit[Destructive], threshold: float, lives: pd.Series) -> list[str]:
    """Cautions about distance from the data, the two ends of life, and the scatter."""
    model, data, found = fit.model, fit.data, []
    life, start = model.life(threshold), model.typical(0.0)
    reached = np.abs(model._curve.transform.reading(model._means(data)) - start).max() / abs(threshold - start)
    if reached < 0.75:
        found.append(
            f"Extrapolation: the median reading went no more than {reached:.0%} of the way to the threshold. "
            "The rest of the way follows the forms tried, and no data."
        )
    longest = lives[np.isfinite(lives)].max()
    if model.link is None and longest > _FAR * data.time.max():
        found.append(
            f"Far extrapolation: life is reported up to {number(longest / data.time.max(), 3)} times the test's length."
        )
    if model.link is not None and (factor := stress_extrapolation(fit)) > _FAR:
        found.append(
            f"Far extrapolation: life at the stress of use differs {number(factor, 3)}-fold from that at the nearest "
            "stress tested. That factor rests on the link, which the intervals take as right."
        )
    if life.cdf(0) > 0.1 * lives.index.min():
        found.append(
            f"Under the reported form {life.cdf(0):.2%} of specimens are beyond the threshold before any ageing."
        )
    if life.never_fails > 0.005:
        found.append(f"Under the reported form {life.never_fails:.1%} of specimens never reach the threshold.")
    if model.batch_sd:
        found.append(
            f"Specimens of one batch share an error (correlation {model.rho:.2f}), or else no form follows their "
            "means. The intervals allow for the first."
        )
    scores = model.residuals(data) * ~data.censored
    if data.n_units * special.ndtr(-abs(scores[worst := np.abs(scores).argmax()])) < 0.005:
        found.append(
            f"The reading {data.value[worst]:g} at time {data.time[worst]:g} lies {abs(scores[worst]):.1f} standard "
            "deviations from its mean. If it failed in another way, mark it as censored."
        )
    return found

"""What a fitted model says about stress, and tests of its link against a free rate for each condition.

The conditions are numbered, and a table of their standardised stresses takes the link's place.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.data.specimens import Specimens
from degradlib.display import number
from degradlib.errors import DataError, FitError
from degradlib.inference import optimize
from degradlib.inference.coordinates import Coordinates
from degradlib.inference.fit import Fit
from degradlib.inference.optimize import Batched, batched_bfgs, guarded, newton
from degradlib.inference.quantities import AccelerationParameter
from degradlib.life.base import Life
from degradlib.models.clock import effect_names
from degradlib.models.links import Exponential, Link, each_link, kept_link, standardise

_LARGEST_LOG = 99.0  # keeps a factor finite when a stress effect has run away
MOST_CONDITIONS = 30
FEW_UNITS = 50  # of a condition: enough for a test by units
_FEW_PARAMETERS = 10
_STEP = 0.02  # in the log rate
_SLOWEST = 1e-9  # of the link's rate: what stands for no wear at all


def links_of(model: Any) -> tuple[Link, ...]:
    """The links of a model whose rate is multiplied by ``exp(stress_effect * s)``; none for any other model."""
    return each_link(getattr(model, "link", None)) if "stress_effect" in model.domains else ()


def required_links(fit: Fit[Any]) -> tuple[Link, ...]:
    """`links_of`, refusing a fit that has none."""
    if not isinstance(fit, Fit) or not links_of(fit.model):
        raise DataError("This takes the Fit of a model with a link and a stress_effect. Fit it with link=.")
    return links_of(fit.model)


def acceleration_factors(model: Any, stress: Array, life_at: Callable[[Any], Life] | None = None) -> Array:
    """How many times as fast as at the use condition a unit ages at each stress.

    A model with no ``stress_effect`` is judged by its median lives, which ``life_at(stress)`` must then give.
    """
    if life_at is None or "stress_effect" in model.domains:
        logs = np.dot(standardise(model.link, stress), model.stress_effect) / getattr(model, "power", 1.0)
        return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))
    levels, position = conditions(stress)
    lives = [life_at(level) for level in (None, *levels.tolist())]
    middle = min(1 - life.never_fails for life in lives) / 2
    medians = np.array([life.ppf(middle) for life in lives])
    return (medians[0] / medians[1:])[position]


def _for_life(position: int, model: Any) -> float:
    return AccelerationParameter(position)(model) / model.power


def stress_constants(fit: Fit[Any], level: float = 0.95, **interval: Any) -> pd.DataFrame:
    """Acceleration parameters in the form that handbooks quote, with confidence intervals.

    That is the activation energy in eV for `Arrhenius`, the exponent for `InversePower`, and the rise of the log
    rate per unit of stress for `Exponential`. Each is for the rate that multiplies ``t**power``. Life follows the
    parameter over the power, so when the power is not 1 a second row gives that.

    Parameters
    ----------
    level, interval
        As in `Fit.estimate`.

    Returns
    -------
    DataFrame
        A row for each parameter, with ``estimate``, ``se``, ``lower`` and ``upper``.

    Examples
    --------
    >>> import degradlib as dl
    >>> wear = dl.WienerProcess(0, 0.01, stress_effect=3.25, link=dl.Arrhenius(use=25, top=70))
    >>> fit = wear.fit(wear.simulate([1, 2], 20, stress=[50, 70] * 10, rng=1), link=wear.link)
    >>> stress_constants(fit)["estimate"].round(2).to_dict()
    {'activation energy (eV)': 0.64}
    """
    names = [link.constant_name for link in required_links(fit)]
    if len(set(names)) < len(names):
        names = [f"{name} of stress {number}" for number, name in enumerate(names, 1)]
    functions: dict[str, Callable[[Any], float]] = {
        name: AccelerationParameter(position) for position, name in enumerate(names)
    }
    if getattr(fit.model, "power", 1) != 1:
        functions |= {f"{name}, for life": partial(_for_life, position) for position, name in enumerate(names)}
    rows = [fit.estimate(function, level, **interval) for function in functions.values()]
    return pd.DataFrame(rows, pd.Index(list(functions), name="constant")).rename(columns={"value": "estimate"})


class LinkTest(NamedTuple):
    """A test's statistic, its degrees of freedom, and its p-value."""

    statistic: float
    df: int
    p_value: float


def ratio_test(wider: float, narrower: float, df: int) -> LinkTest:
    """The likelihood-ratio test, from the greatest log-likelihoods of a model and of a special case of it."""
    statistic = max(2 * (wider - narrower), 0.0)
    return LinkTest(statistic, df, float(special.chdtrc(df, statistic)))


def p_text(p_value: float) -> str:
    """A p-value for a sentence. It is never printed as zero."""
    return number(max(p_value, 1e-300), 2)


@dataclass(frozen=True)
class _Table(Exponential):
    """A link that looks up a numbered condition."""

    levels: tuple[float, ...] = ()

    def __call__(self, stress: Any) -> Any:
        return np.array(self.levels)[np.asarray(stress, dtype=int)]


def tested_stress(data: Any) -> Any:
    """The stress of each stretch of the paths, of each cell of specimens, or of each condition of a life test."""
    if isinstance(data, Lifetimes):
        return data.tested_stress
    return data.cells.stress if isinstance(data, Specimens) else data.segments.stress


class Conditions:
    """A fit's conditions, and its model on data in which they are numbered.

    Attributes
    ----------
    levels, linked
        Each condition's stress, and its log rate under the link, which is zero in use.
    df
        The number of conditions less the link's parameters.
    """

    def __init__(self, fit: Fit[Any], data: Any) -> None:
        self.fit = fit
        stored = data.to_dict()
        self.levels, position = conditions(tested_stress(data) if isinstance(data, Specimens) else stored["stress"])
        standard = standardise(fit.model.link, self.levels)
        self.design = np.column_stack([np.ones(len(standard)), standard])
        self.linked = np.dot(standard, fit.model.stress_effect)
        self.df = len(self.levels) - 1 - len(each_link(fit.model.link))
        position = position[data.cells.index] if isinstance(data, Specimens) else position
        self.data = data.from_dict(stored | {"stress": np.outer(position, np.ones(self.design.shape[1] - 1))})

    def model(self, shifts: Any, model: Any = None) -> Any:
        """The model with each condition's log rate moved off the link."""
        effects = np.ravel(self.fit.model.stress_effect)
        moved = self.design[:, 1:] + np.outer(shifts, effects / (effects @ effects))
        return replace(model or self.fit.model, link=kept_link([_Table(0, 1, tuple(x)) for x in moved.T.tolist()]))

    def pulls(self, shifts: Any, centre: Array) -> tuple[Array, Array]:
        """Each unit's score for a move of the log rates, and a measure of its information that is seldom negative."""
        above, below = (self.model(sign * _STEP * shifts).unit_logliks(self.data) for sign in (1, -1))
        return (above - below) / (2 * _STEP), (2 * centre - above - below) / _STEP**2


def _steady(paths: Paths) -> Array | None:
    """Each unit's condition, in numbered paths; None if some unit met more than one."""
    stress = paths.segments.stress.reshape(len(paths.segments.end), -1)[:, 0].astype(int)
    condition = stress[paths.segments.first]
    return condition if np.array_equal(stress, condition[paths.segments.index]) else None


def few_of_each(condition: Array) -> Array:
    """A mask that keeps a few units of each condition, evenly spaced."""
    rank = pd.Series(condition).groupby(condition).cumcount().to_numpy()
    return rank % np.ceil(np.bincount(condition) / FEW_UNITS)[condition] == 0


def _off_line(found: Conditions, moves: Array, weight: Array) -> tuple[float, Array]:
    """The weighted squares of the conditions' moves about the nearest link, and each condition's leverage."""
    axes = np.linalg.qr(found.design * np.sqrt(weight)[:, None])[0]
    left = moves * np.sqrt(weight) - axes @ (axes.T @ (moves * np.sqrt(weight)))
    return float(left @ left), np.sum(axes**2, axis=1)


def by_slopes(found: Conditions) -> LinkTest | None:
    """Welch and Johansen's test of the units' least-squares rates, each condition having its own scatter.

    The likelihood of a process looks mostly at where a path ends. These rates look at all of it, and so also tell
    when stress changes its shape. None without a ``mean_path``, constant stresses and three units a condition.
    """
    paths = found.data
    condition = _steady(found.data)
    if not hasattr(found.fit.model, "mean_path") or condition is None or np.bincount(condition).min() < 3:
        return None
    above, below = (found.model(sign * _STEP).mean_path(paths) for sign in (1, -1))
    with np.errstate(all="ignore"):
        slope = (above - below) / (2 * _STEP)
        kept = few_of_each(condition)
        moves = paths.unit_sums(slope * (paths.value - (above + below) / 2)) / paths.unit_sums(slope**2)
        groups = pd.Series(moves[kept]).groupby(condition[kept])
        count = groups.size().to_numpy()
        weight = count / groups.var().to_numpy()
    if not (np.isfinite(moves).all() and np.isfinite(weight).all()):
        return None
    squares, leverage = _off_line(found, groups.mean().to_numpy(), weight)
    df = found.df
    correction = np.sum((1 - leverage) ** 2 / (count - 1))  # Welch's, for the error in the weights
    ratio = squares / (df + 2 * correction - 6 * correction / (df + 2))
    error_df = df * (df + 2) / (3 * correction)
    return LinkTest(ratio, df, float(special.fdtrc(df, error_df, ratio)))


def by_units(found: Conditions) -> LinkTest | None:
    """The F test of the conditions' rates against the link, with the scatter of units within them as the error.

    Each unit's rate is one Newton step from the fit, so this costs three likelihoods when stresses are constant.
    None if no condition has units to compare.
    """
    paths = found.data
    size = len(found.levels)
    centre = found.model(0.0).unit_logliks(paths)
    condition = _steady(paths)
    if condition is not None:
        score, bend = found.pulls(1.0, centre)
    else:  # a unit counts once in each condition that it met
        stress = conditions(paths.segments.stress)[1]
        condition, unit = np.divmod(np.unique(stress * paths.n_units + paths.segments.index), paths.n_units)
        each = np.array([found.pulls(shifts, centre) for shifts in np.eye(size)])
        score, bend = each[condition, :, unit].T
    count = np.bincount(condition)
    total = np.bincount(condition, score)
    weight = np.maximum(np.bincount(condition, bend), 0.0) + 2 * np.abs(total)
    if len(score) == size or not np.all((weight > 0) & (weight < np.inf)):
        return None
    error = np.sum((score - (total / count)[condition]) ** 2 * (count / weight)[condition]) / (len(score) - size)
    ratio = float(_off_line(found, total / weight, weight)[0] / found.df / error)
    return LinkTest(ratio, found.df, float(special.fdtrc(found.df, len(score) - size, ratio)))


def by_likelihood(found: Conditions) -> tuple[LinkTest, Array, Array]:
    """The likelihood ratio test; the root of each condition's free rate over the link's; and its standard error.

    Searching the roots lets a condition that shows no wear have its peak at zero. The free rates are scaled to agree
    with the link's on weighted average, since the data say nothing of the rate in use.
    """
    fit = found.fit
    size = len(found.levels)
    held = (*fit.boundary, *effect_names(fit.model.link))
    others = Coordinates(fit.model, [x for x in fit.free if x not in held])
    centre = fit.model.unit_logliks(fit.data)
    score, bend = np.array([found.pulls(shifts, centre) for shifts in np.eye(size)]).sum(axis=2).T
    weight = np.maximum(bend, 1e-6) + np.maximum(score, 0.0)
    anchor = int(np.argmax(weight))  # the model's own rate stands for this condition's

    def roots(point: Array) -> Array:
        return np.insert(point[: size - 1], anchor, 1.0)

    def scaled(point: Array) -> Array:
        return roots(point) / np.average(np.abs(roots(point)), weights=weight)

    @guarded
    def loglik(point: Array) -> float:
        return found.model(np.log(roots(point) ** 2 + _SLOWEST), others.model(point[size - 1 :])).loglik(found.data)

    origin = np.append(np.ones(size - 1), others.origin)
    spread = _spread(fit, others.names) / others.jacobian_diagonal(others.origin)[:, None]
    basis = linalg.block_diag(np.diag(np.minimum(0.5 / np.sqrt(np.delete(weight, anchor)), 1.0)), spread)

    def logliks(steps: Array) -> Array:
        return np.array([loglik(origin + basis @ step) for step in steps])

    start = np.zeros(len(origin))
    scales = np.ones(len(origin))
    steps, curvature = batched_bfgs(Batched(logliks), start, scales, 1e-3)
    if len(origin) <= _FEW_PARAMETERS:  # a larger model is slow, and a test needs its peak only roughly
        with contextlib.suppress(FitError):  # as when a parameter has run to an edge
            exact, bends = newton(Batched(logliks), steps, scales, 1e-8, most_steps=6)
            steps = exact
            if np.linalg.eigvalsh(bends)[0] > 0:
                curvature = bends
    point = origin + basis @ steps
    slopes = optimize.jacobian(scaled, point, basis)
    errors = np.sqrt(np.einsum("ij,ji->i", slopes, np.linalg.solve(curvature, slopes.T)))
    test = ratio_test(loglik(point), fit.loglik, found.df)
    if isinstance(fit.data, Specimens):
        test = test._replace(p_value=_p_by_f(test.statistic, found))
    return test, np.abs(scaled(point)), errors


def _spread(fit: Fit[Any], names: tuple[str, ...]) -> Array:
    """Directions in the named parameters, each one standard error long when the others are held."""
    return np.linalg.inv(np.linalg.cholesky(fit.information().loc[list(names), list(names)].to_numpy())).T


def _p_by_f(ratio: float, found: Conditions) -> float:
    """The p-value for specimens, by the F distribution, which is exact for a linear mean."""
    fit = found.fit
    count = fit.data.batches.max() + 1 if fit.model.batch_sd else fit.data.n_units
    left = count - found.df - sum(not name.endswith("_sd") for name in fit.free)
    if left < 1:
        raise DataError(
            "A free rate for each condition leaves no scatter to judge it by. Age specimens for more times."
        )
    return float(special.fdtrc(found.df, left, np.expm1(min(ratio / count, 700)) * left / found.df))

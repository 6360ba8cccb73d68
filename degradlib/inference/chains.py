"""Markov chains for a log density in unconstrained coordinates, and checks that they have mixed."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.display import number
from degradlib.errors import DataError, FitError, check_choice, check_count, check_probability
from degradlib.inference.optimize import axis_scales, bfgs

SAMPLERS = ("ensemble", "metropolis")
MOST_R_HAT = 1.01
LEAST_ESS = 400
ESS_A_CHAIN = 100  # with fewer, R-hat and the effective sample size are themselves unreliable

_MOST_DRAWS = 10_000_000
_TAIL = 5  # degrees of freedom of the independent proposals
_FAR = 0.2  # the share of them that go to a second peak
_STAGES = (0.3, 0.3, 0.4)  # shares of the warm-up, after each of which the proposals are tuned afresh


def run_chains(
    log_density: Callable[[Array], Array],
    start: Array,
    *,
    sampler: str = "ensemble",
    chains: int = 32,
    steps: int = 1000,
    warmup: int = 300,
    enough: Callable[[Array], bool] | None = None,
    elsewhere: Array | None = None,
    rng: Rng = None,
) -> Array:
    """Draws by chain, step and coordinate. ``log_density`` takes many points, one a row.

    With ``enough``, the chains go on until it accepts their draws, or they are five times as long.
    ``elsewhere`` holds points from a second peak, which the ensemble might otherwise seldom reach.

    The chains learn from each other in the warm-up only. After it the proposals are fixed and no chain looks at
    another, so they are independent, as R-hat requires; the walkers of a live ensemble are not.
    """
    import emcee

    check_choice("sampler", sampler, SAMPLERS)
    check_count(chains=chains, steps=steps, warmup=warmup)
    chains = int(chains)
    size = len(start)
    if chains < (fewest := max(2 * size, 4)) or min(steps, warmup) < 20:
        raise DataError(f"Run at least {fewest} chains, with at least 20 steps and 20 of warm-up.")
    if chains * (steps + warmup) > _MOST_DRAWS:
        raise DataError(f"That asks for more than {_MOST_DRAWS:,} draws, which is the limit. Run fewer steps.")
    rng = np.random.default_rng(rng)
    state = emcee.State(
        _scatter(log_density, start, chains, rng), random_state=np.random.RandomState(rng.integers(2**32)).get_state()
    )
    recent = state.coords
    for stage, length in enumerate([*(round(share * warmup) for share in _STAGES), int(steps)]):
        if sampler == "metropolis":
            moves = [(emcee.moves.MHMove(_random_walk(recent)), 1.0)]
        else:
            warming = stage < len(_STAGES)
            independent_weight = 0.75 if stage > 0 else 0.0  # the first stage has no draws yet to imitate
            moves = [
                (emcee.moves.DEMove() if warming else emcee.moves.MHMove(_differences(recent)), 0.25),
                (emcee.moves.MHMove(_independent(recent, elsewhere)), independent_weight),
            ]
        ensemble = emcee.EnsembleSampler(chains, size, log_density, moves=moves, vectorize=True)
        state = ensemble.run_mcmc(state, length, skip_initial_state_check=True)
        recent = ensemble.get_chain(discard=length // 3, flat=True)
    while enough and ensemble.iteration < 5 * steps and not enough(np.swapaxes(ensemble.get_chain(), 0, 1)):
        state = ensemble.run_mcmc(state, int(steps) // 2, skip_initial_state_check=True)
    return np.swapaxes(ensemble.get_chain(), 0, 1)


def _scatter(log_density: Callable[[Array], Array], start: Array, count: int, rng: np.random.Generator) -> Array:
    """Possible points around the peak nearest to ``start``."""

    def height(point: Array) -> float:
        return float(log_density(point[None])[0])

    if not np.isfinite(height(start)):
        raise DataError("The starting values are impossible under the priors or the data. Start elsewhere.")
    try:
        scales = axis_scales(height, start)
    except FitError:  # on the edge of a prior, or where the density is flat
        scales = 1e-3 * np.where(start == 0, 1.0, np.abs(start))

    def gradient(point: Array) -> Array:
        steps = 1e-4 * np.diag(scales)
        forward, backward = np.split(log_density(point + np.vstack([steps, -steps])), 2)
        return np.nan_to_num((forward - backward) / (2e-4 * scales), posinf=0.0, neginf=0.0)

    peak = bfgs(height, start, scales, gradient)
    points = np.empty((count, len(start)))
    impossible = np.ones(count, dtype=bool)
    for attempt in range(200):
        points[impossible] = peak + 0.5 * 0.9**attempt * scales * rng.normal(size=points[impossible].shape)
        impossible = ~np.isfinite(log_density(points))
        if not impossible.any():
            return points
    raise FitError("The chains found no room to start in. Widen the priors.")


def _root_covariance(points: Array) -> Array:
    scales = points.std(axis=0)
    correlation = np.atleast_2d(np.corrcoef(points.T)) + 1e-12 * np.eye(len(scales))
    return scales[:, None] * np.linalg.cholesky(correlation)


def _random_walk(recent: Array) -> Callable[[Array, Any], tuple[Array, Array]]:
    """Normal steps shaped like the recent draws, at the length that suits a normal target."""
    root = 2.38 / np.sqrt(recent.shape[1]) * _root_covariance(recent)
    return lambda points, random: (points + random.normal(size=points.shape) @ root.T, np.zeros(len(points)))


def _differences(recent: Array) -> Callable[[Array, Any], tuple[Array, Array]]:
    """Differential evolution that steps along the difference of two past draws, not of two other chains."""
    length = 2.38 / np.sqrt(2 * recent.shape[1])

    def propose(points: Array, random: Any) -> tuple[Array, Array]:
        first, second = recent[random.randint(len(recent), size=(2, len(points)))]
        return points + length * (first - second), np.zeros(len(points))

    return propose


class _Student:
    """A Student's t distribution shaped like some points."""

    def __init__(self, points: Array) -> None:
        self.centre = points.mean(axis=0)
        self.root = 0.9 * _root_covariance(points)
        self.whiten = np.linalg.inv(self.root)
        self.log_size = np.log(np.diag(self.root)).sum()

    def logpdf(self, points: Array) -> Array:
        distance = np.sum(((points - self.centre) @ self.whiten.T) ** 2, axis=1)
        return -(_TAIL + len(self.centre)) / 2 * np.log1p(distance / _TAIL) - self.log_size

    def draw(self, count: int, random: Any) -> Array:
        stretch = np.sqrt(_TAIL / random.chisquare(_TAIL, size=(count, 1)))
        return self.centre + stretch * random.normal(size=(count, len(self.centre))) @ self.root.T


def _independent(recent: Array, elsewhere: Array | None) -> Callable[[Array, Any], tuple[Array, Array]]:
    """Fresh draws that resemble the recent ones, or those from elsewhere, with their Hastings correction."""
    near = _Student(recent)
    far = None if elsewhere is None else _Student(elsewhere)

    def log_proposal(points: Array) -> Array:
        logs = near.logpdf(points)
        return logs if far is None else np.logaddexp(logs, far.logpdf(points) + np.log(_FAR / (1 - _FAR)))

    def propose(points: Array, random: Any) -> tuple[Array, Array]:
        fresh = near.draw(len(points), random)
        if far is not None:
            fresh = np.where(random.rand(len(points), 1) < _FAR, far.draw(len(points), random), fresh)
        return fresh, log_proposal(points) - log_proposal(fresh)

    return propose


def summarise(draws: Mapping[str, Array], level: float = 0.95) -> pd.DataFrame:
    """Moments, quantiles and diagnostics of draws that are laid out by chain and step.

    ``mc_error`` is the Monte Carlo error of the mean, allowing for autocorrelation. ``ess`` is the effective
    sample size in the bulk, and ``r_hat`` the rank-normalised split R-hat.
    """
    from arviz_stats.base import array_stats

    check_probability(level=level)
    rows = {}
    for name, values in draws.items():
        quantiles = np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], method="inverted_cdf")
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning), np.errstate(all="ignore"):
            sd = values.std(ddof=1)
            error = np.inf
            if np.isfinite(sd):
                error = float(array_stats.mcse(values)) if sd > 0 else 0.0
            ranked = np.clip(values, -1e300, 1e300)
            ess = float(array_stats.ess(ranked))
            r_hat = float(array_stats.rhat(ranked))
        if np.ptp(ranked) == 0:
            ess = values.size
            r_hat = 1.0
        rows[name] = (values.mean(), sd if np.isfinite(sd) else np.inf, *quantiles, error, ess, r_hat)
    columns = ["mean", "sd", "lower", "median", "upper", "mc_error", "ess", "r_hat"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("quantity")


def mixing_note(summary: pd.DataFrame, chains: int = 4) -> str:
    """A caution if the table from `summarise` shows chains that have not mixed; otherwise nothing."""
    least = max(LEAST_ESS, ESS_A_CHAIN * chains)
    poor = summary[~((summary["r_hat"] <= MOST_R_HAT) & (summary["ess"] >= least))]
    if poor.empty:
        return ""
    return (
        f"The chains have not mixed for {', '.join(poor.index)}: R-hat is up to "
        f"{number(poor['r_hat'].max(), 4)} (it should be {MOST_R_HAT} at most) and the effective sample size "
        f"down to {poor['ess'].min():.0f} (it should be {least} at least). Run more steps before using them."
    )

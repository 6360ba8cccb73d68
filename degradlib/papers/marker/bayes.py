"""The Bayesian analysis of Tables 4 and 5, and an experiment on why they do not come back."""

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Rng
from degradlib.data import datasets
from degradlib.inference.chains import run_chains, summarise
from degradlib.models.marker.accelerated import AcceleratedMarkerWiener
from degradlib.papers.marker import printed

Draws = dict[str, Array]  # each of `THETA` and `THETA_STAR`, by chain and step

PRIOR_VARIANCE = 1e4

# As the drift of X goes to zero the likelihood levels off, so under the paper's prior the log drift has a
# narrow peak and, below it, a shelf hundreds of times as wide. The ensemble therefore moves in a coordinate that
# is the drift itself above this value and a squeezed log drift below, and can cross the shelf in a step.
_KNEE = 1.5e-5
STEPS = np.array([0.0015, 0.4, 0.0015, 0.4, 5e-7, 5e-7, 2e-4])  # standard deviations, in the order of `THETA_STAR`
DRAWS = 50_000
KEPT = 40_000
_THIN = 20  # the chains move so slowly that nothing is lost


def named(a: Array, b: Array, c: Array, d: Array, *rest: Array) -> Draws:
    """Draws of `THETA_STAR` by name, with the drifts that they give."""
    drifts = [np.exp(level + slope / kelvin) for level, slope in ((a, b), (c, d)) for kelvin in printed.KELVIN[1:]]
    return dict(zip((*printed.THETA_STAR, *printed.THETA[:4]), (a, b, c, d, *rest, *drifts), strict=True))


def _from_points(points: Array, squeezed: bool) -> tuple[Draws, Array]:
    """The parameters, and the log prior density of the coordinates up to a constant."""
    z, b, marker_level, d, log_x, log_y, angle = np.moveaxis(points, -1, 0)
    level = z
    log_jacobian = 0.0
    if squeezed:
        log_ratio = np.where(z < -40, z, np.log(np.logaddexp(0.0, np.maximum(z, -40))))
        level = np.log(_KNEE) + log_ratio
        log_jacobian = special.log_expit(z) - log_ratio
    a = level - b / printed.KELVIN[1]
    c = marker_level - d / printed.KELVIN[1]
    log_prior = (
        -(a**2 + b**2 + c**2 + d**2) / (2 * PRIOR_VARIANCE)
        + log_jacobian
        - 2 * np.logaddexp(angle, -angle)  # a uniform correlation; Jeffreys' priors are flat in log variance
    )
    return named(a, b, c, d, np.exp(log_x), np.exp(log_y), np.tanh(angle)), log_prior


def paper_draws(
    change: int = 400, *, sampler: str = "ensemble", exact: bool = False, steps: int | None = None, rng: Rng = None
) -> Draws:
    """The posterior of a Table 3 sample under the paper's priors and, unless ``exact``, its likelihood.

    ``sampler="metropolis"`` is the paper's random walk, with no squeezed coordinate. Its 16 chains keep the
    paper's 40,000 draws at the default ``steps``.
    """
    logliks = (printed.exact_logliks if exact else printed.printed_logliks)(printed.sample(change), change)
    squeezed = sampler != "metropolis"
    chains, usual, warmup = (32, 1000, 200) if squeezed else (16, 2500, 625)
    steps = usual if steps is None else steps

    def log_density(points: Array) -> Array:
        with np.errstate(all="ignore"):
            values, log_prior = _from_points(points, squeezed)
        return log_prior + logliks(np.column_stack([values[name] for name in printed.THETA]))

    truth = printed.theta_of(printed.table1(change).on_test)
    first = truth[0] / _KNEE if squeezed else np.log(truth[0])
    start = np.array([first, 0.0, np.log(truth[2]), 0.0, *np.log(truth[4:6]), np.arctanh(truth[6])])
    rng = np.random.default_rng(rng)
    shelf = None
    if squeezed:
        # A short run that is kept on the shelf shows the long run where to look for it.
        shelf = run_chains(
            lambda points: np.where(points[:, 0] < 0, log_density(points), -np.inf),
            np.append(-20.0, start[1:]),
            steps=50,
            warmup=150,
            rng=rng,
        ).reshape(-1, len(start))
    points = run_chains(
        log_density, start, sampler=sampler, chains=chains, steps=steps, warmup=warmup, elsewhere=shelf, rng=rng
    )
    return _from_points(points, squeezed)[0]


def exact_draws(change: int = 400, *, steps: int | None = None, rng: Rng = None) -> Draws:
    """The posterior of a Table 3 sample under the exact likelihood and the library's priors."""
    posterior = AcceleratedMarkerWiener.posterior(
        printed.sample(change), printed.STRESSES, [change], printed.LINK, steps=steps, rng=rng
    )
    draws = posterior.draws
    lines = []
    for part in ("", "marker_"):
        slope = draws[f"{part}stress_effect"] / (1 / printed.KELVIN[2] - 1 / printed.KELVIN[0])
        lines += [draws[f"{part}log_rate"] - slope / printed.KELVIN[0], slope]
    a, b, c, d = lines
    return named(a, b, c, d, draws["variance"], draws["marker_variance"], draws["correlation"])


def table4(change: int) -> pd.DataFrame:
    """The rows of Table 4 for one sample, with the columns named as `summarise` names them."""
    table = datasets.printed("marker", "table4").query("tau == @change").set_index("parameter")
    return table.drop(columns="tau").rename(columns={"std": "sd", "q025": "lower", "q975": "upper"})


def compare_posteriors(change: int, runs: dict[str, Draws]) -> pd.DataFrame:
    """Table 4 beside the summaries of the named runs. Index it by a statistic, such as ``"sd"``."""
    tables = {name: summarise({key: draws[key] for key in printed.THETA_STAR}) for name, draws in runs.items()}
    return pd.concat({"Table 4": table4(change), **tables}, axis=1).swaplevel(axis=1).rename_axis("parameter")


def short_step_chains(chains: int = 40, rng: Rng = None, steps: Array = STEPS) -> dict[int, Draws]:
    """For each sample of Table 3, so many independent repeats of the paper's random walk, too slow to mix.

    The paper gives its likelihood, priors and number of draws, but neither its start nor its steps. These chains start
    at Table 1. Their short steps were chosen to resemble the sample with the change at 400, so the other two test them.
    """
    rng = np.random.default_rng(rng)
    tests = [printed.sample(change) for change in printed.CHANGES]
    columns = ([getattr(test, name) for test in tests] for name in ("time", "failed", "marker"))
    samples = printed.Samples(*(np.repeat(column, chains, axis=0) for column in (*columns, printed.CHANGES)))
    start = (
        datasets.printed("marker", "table1").set_index("parameter").loc[list(printed.THETA_STAR), "value"].to_numpy()
    )
    to_log_drifts = np.kron(np.eye(2), np.column_stack([np.ones(2), 1 / printed.KELVIN[1:]]))

    def log_posterior(points: Array) -> Array:
        lines = points[:4]
        theta = points.copy()
        np.exp(to_log_drifts @ lines, out=theta[:4])
        return samples.logliks(theta) - (lines * lines).sum(axis=0) / (2 * PRIOR_VARIANCE) - np.log(theta[4] * theta[5])

    points = np.tile(start[:, None], len(printed.CHANGES) * chains)
    height = log_posterior(points)
    kept = []
    with np.errstate(all="ignore"):  # an impossible proposal gives NaN, which is never accepted
        for _ in range(DRAWS // _THIN):
            moves = steps[:, None] * rng.standard_normal((_THIN, *points.shape))
            for move, slack in zip(moves, rng.standard_exponential((_THIN, len(height))), strict=True):
                proposed = log_posterior(move := move + points)
                accepted = proposed + slack > height
                points = np.where(accepted, move, points)
                height = np.where(accepted, proposed, height)
            kept.append(points)
    draws = np.stack(kept[-KEPT // _THIN :], axis=-1).reshape(len(start), len(printed.CHANGES), chains, -1)
    return {change: named(*draws[:, i]) for i, change in enumerate(printed.CHANGES)}


def chain_statistics(draws: Array) -> dict[str, Array]:
    """Table 4's statistics of one parameter, for each chain."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=1)
    return {"mean": draws.mean(axis=1), "sd": draws.std(axis=1), "lower": lower, "median": median, "upper": upper}

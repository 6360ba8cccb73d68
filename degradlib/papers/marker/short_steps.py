"""An experiment on why Tables 4 and 5 do not come back: the paper's random walk, with steps too short to mix.

The paper gives its likelihood, priors and number of draws, but neither its start nor its steps. These chains start at
Table 1. Their steps were chosen to resemble the sample with the change at 400, so the other two samples test them.
"""

import numpy as np

from degradlib.aliases import Array, Rng
from degradlib.data import datasets
from degradlib.papers.marker.bayes import PRIOR_VARIANCE, Draws, named
from degradlib.papers.marker.examples import CHANGES, KELVIN, THETA_STAR, sample
from degradlib.papers.marker.samples import Samples

STEPS = np.array([0.0015, 0.4, 0.0015, 0.4, 5e-7, 5e-7, 2e-4])  # standard deviations, in the order of `THETA_STAR`
DRAWS = 50_000
KEPT = 40_000
_THIN = 20  # the chains move so slowly that nothing is lost


def short_step_chains(chains: int = 40, rng: Rng = None, steps: Array = STEPS) -> dict[int, Draws]:
    """For each sample of Table 3, so many independent repeats of the paper's one chain."""
    rng = np.random.default_rng(rng)
    tests = [sample(change) for change in CHANGES]
    columns = ([getattr(test, name) for test in tests] for name in ("time", "failed", "marker"))
    samples = Samples(*(np.repeat(column, chains, axis=0) for column in (*columns, CHANGES)))
    start = datasets.printed("marker", "table1").set_index("parameter").loc[list(THETA_STAR), "value"].to_numpy()
    to_log_drifts = np.kron(np.eye(2), np.column_stack([np.ones(2), 1 / KELVIN[1:]]))

    def log_posterior(points: Array) -> Array:
        lines = points[:4]
        theta = points.copy()
        np.exp(to_log_drifts @ lines, out=theta[:4])
        return samples.logliks(theta) - (lines * lines).sum(axis=0) / (2 * PRIOR_VARIANCE) - np.log(theta[4] * theta[5])

    points = np.tile(start[:, None], len(CHANGES) * chains)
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
    draws = np.stack(kept[-KEPT // _THIN :], axis=-1).reshape(len(start), len(CHANGES), chains, -1)
    return {change: named(*draws[:, i]) for i, change in enumerate(CHANGES)}


def chain_statistics(draws: Array) -> dict[str, Array]:
    """Table 4's statistics of one parameter, for each chain."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=1)
    return {"mean": draws.mean(axis=1), "sd": draws.std(axis=1), "lower": lower, "median": median, "upper": upper}

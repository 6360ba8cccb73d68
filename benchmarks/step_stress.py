"""The three-level search at a budget of 3000, against the nine steps of He, Yue and He; and the search under M0."""

import math
import random
import tracemalloc

import numpy as np
from timing import best_time, row

import degradlib as dl
from degradlib.analysis.paths.candidates import fit_candidates
from degradlib.papers import step_stress as paper
from degradlib.planning.step_stress import StepStressPlan, plan_step_stress
from degradlib.planning.step_stress.search import gradient

BUDGET, STRESSES, SAMPLE = 3000, (25, 65, 105), 2000


def candidates() -> list[tuple[int, int, int]]:
    """Steps 1 to 5: each number of units and interval, with the most readings it allows. Prices are in tenths."""
    money, per_time, per_reading, per_unit, m = 10 * BUDGET, 16, 8, 850, len(STRESSES)
    return [
        (n, f, (money - n * per_unit) // (f * per_time + n * per_reading))
        for n in range(1, (money - m * per_time) // (m * per_reading + per_unit) + 1)
        for f in range(1, (money - m * n * per_reading - n * per_unit) // (m * per_time) + 1)
    ]


def plain_variance(n: int, f: int, readings: list[int], levels: list[float], slopes: list[float]) -> float:
    """Step 6 for one candidate: the appendix's ten sums, with the correct derivatives, and a linear solve."""
    b, variance, beta = paper.PILOT.stress_effect, paper.PILOT.variance, paper.PILOT.power
    spacing = f * paper.TIME_UNIT
    aa = ab = av = ap = bb = bv = bp = vv = vp = pp = 0.0
    for i, (s, count) in enumerate(zip(levels, readings, strict=True)):
        shrunk = [readings[k] * spacing * math.exp(-b * (s - levels[k]) / beta) for k in range(i)]
        start, lag = sum(shrunk), sum(x * (s - levels[k]) for k, x in enumerate(shrunk))
        old, old_slope, old_log = (start**beta, start ** (beta - 1), start**beta * math.log(start)) if i else (0, 0, 0)
        for j in range(1, count + 1):
            age = start + j * spacing
            new = age**beta
            new_slope, new_log = new / age, new * math.log(age)
            step, by_b = new - old, -lag * (new_slope - old_slope)
            by_beta = new_log - old_log - b / beta * by_b
            old, old_slope, old_log = new, new_slope, new_log
            x, y, z = 2 + step / variance, 1 / variance + 1 / step, (0.5 / step + 1 / variance) / step
            aa += x
            ab += x * s + y * by_b
            av += 1 / variance
            ap += y * by_beta
            bb += z * by_b**2 + 2 * s * y * by_b + s * s * x
            bv += (by_b / (2 * step) + s) / variance
            bp += z * by_b * by_beta + s * y * by_beta
            vv += 0.5 / variance**2
            vp += by_beta / (2 * variance * step)
            pp += z * by_beta**2
    rows = [[aa, ab, ap, av], [ab, bb, bp, bv], [ap, bp, pp, vp], [av, bv, vp, vv]]
    right, total = list(slopes), 0.0
    for i in range(4):
        total += right[i] ** 2 / rows[i][i]
        for j in range(i + 1, 4):
            factor = rows[j][i] / rows[i][i]
            right[j] -= factor * right[i]
            rows[j] = [x - factor * y for x, y in zip(rows[j], rows[i], strict=True)]
    return total / n


def search() -> StepStressPlan:
    return plan_step_stress(
        paper.PILOT,
        STRESSES,
        paper.THRESHOLD,
        budget=BUDGET,
        costs=paper.COSTS,
        time_unit=paper.TIME_UNIT,
        target=paper.approximate_quantile,
    )


def under_m0() -> dict:
    """A search with the chapter's defaults, against `analyze` on the pilot that its planning values come from."""
    heat = dl.Arrhenius(70, 155)
    truth = dl.LinearWiener(0.0022, 0.00033, 0.002, 0.008, power=0.5, stress_effect=3, link=heat)
    pilot = truth.simulate(np.linspace(125, 1000, 8), 24, stress=[100, 125, 155] * 8, rng=0)
    values = dl.fit_planning_values(pilot, heat)

    def analysis() -> dl.Analysis:
        fit_candidates.cache_clear()
        return dl.analyze(pilot, 1, use=70)

    planning = best_time(lambda: plan_step_stress(values, [100, 155], 1, budget=BUDGET, costs=paper.COSTS), 3)
    return row("Step-stress search under M0", "`analyze` on its pilot", planning / best_time(analysis, 3), 1, False)


def measure() -> list[dict]:
    levels = paper.PILOT.link(STRESSES).tolist()
    slopes = (gradient(paper.approximate_quantile, paper.PILOT) / [1, 1, 1, paper.PILOT.variance]).tolist()
    tracemalloc.start()
    plan = search()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    plain = plain_variance(plan.units, plan.interval, list(plan.readings), levels, slopes)
    if not math.isclose(plain, plan.std**2, rel_tol=1e-7):
        raise RuntimeError(f"The two sides disagree on the best plan's variance: {plain} and {plan.std**2}.")

    cells, draw = candidates(), random.Random(0)
    counts = [math.comb(most, len(STRESSES)) for _, _, most in cells]
    sample = []
    for n, f, most in draw.choices(cells, counts, k=SAMPLE):
        ends = [0, *sorted(draw.sample(range(1, most + 1), len(STRESSES)))]
        sample.append((n, f, [later - earlier for earlier, later in zip(ends, ends[1:], strict=False)]))
    loop = best_time(lambda: [plain_variance(*case, levels, slopes) for case in sample], 3) / SAMPLE
    work = f"Three-level step-stress search, {sum(counts):,} candidates"
    return [
        {
            "work": work,
            "against": f"the nine-step loop in plain Python, extrapolated from {SAMPLE:,} candidates",
            "ratio": loop * sum(counts) / best_time(search, 3),
            "target": 100_000.0,
            "at_least": True,
        },
        {"work": f"{work}: memory", "against": "1 GB", "ratio": peak / 1e9, "target": 1.0, "at_least": False},
        under_m0(),
    ]


if __name__ == "__main__":
    for measured in measure():
        print(measured)

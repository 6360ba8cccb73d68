"""The adhesive bond's plan against surpyval's, and the cost of a plan as the number of units grows."""

import math

from surpyval import Weibull, life_models, test_planning
from timing import best_time, row

import degradlib as dl

SHAPE = 1.667
ENERGY = 0.726  # in electronvolts
DAYS = 183
HOT = dl.Arrhenius(50, 120)
MU = math.log(DAYS) - math.log(-math.log(0.999)) / SHAPE  # one bond in a thousand fails in use by the end
BOND = dl.AcceleratedLife("weibull", MU, 1 / SHAPE, stress_effect=ENERGY / HOT.constant(1), link=HOT)
KELVIN = 273.15
NOISE = 1.5  # two timings of the same work on a shared machine can differ by this factor

WARM = dl.Arrhenius(25, 70)
TESTS = {
    "life test": (BOND, {"duration": DAYS}),
    "repeated readings": (
        dl.GammaProcess(-2, 0.2, stress_effect=2.5, link=WARM),
        {"times": [1, 2, 3, 4], "threshold": 10},
    ),
    "destructive test": (
        dl.Destructive(4.47, -4.19, 0.158, stress_effect=3.25, power=0.5, transform="log", link=WARM),
        {"duration": 16, "threshold": 40},
    ),
}


def ours() -> dl.ConstantStressPlan:
    return dl.plan_constant_stress(BOND, 300, duration=DAYS)


def theirs():
    slope = BOND.stress_effect / (1 / (HOT.use + KELVIN) - 1 / (HOT.top + KELVIN))
    parameters = [slope, math.exp(MU - slope / (HOT.use + KELVIN))]
    return test_planning.accelerated_test_plan(
        Weibull,
        life_models.Exponential,
        parameters,
        SHAPE,
        use_stress=HOT.use + KELVIN,
        high_stress=HOT.top + KELVIN,
        n=300,
        censor_time=DAYS,
    )


def growth(model: object, options: dict) -> float:
    few = best_time(lambda: dl.plan_constant_stress(model, 100, **options))
    many = best_time(lambda: dl.plan_constant_stress(model, 10**8, **options))
    return many / few


def measure() -> list[dict]:
    if not math.isclose(ours().ideal_variance, theirs().standard_error ** 2, rel_tol=1e-3):
        raise RuntimeError("The two sides disagree on the optimum's variance.")
    speed = best_time(theirs, 3) / best_time(ours)
    rows = [row("Constant-stress plan for the adhesive bond", "surpyval's `accelerated_test_plan`", speed, 3)]
    for name, test in TESTS.items():
        rows.append(row(f"Constant-stress plan, {name}: 100 million units", "100 units", growth(*test), NOISE, False))
    return rows


if __name__ == "__main__":
    for measured in measure():
        print(measured)

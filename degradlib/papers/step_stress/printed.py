"""The paper's example, its formulas as printed, and its fits, plans and simulations. Not for planning a real test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Rng, Values
from degradlib.data import datasets
from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError, check_choice, check_count
from degradlib.inference.fit import Fit
from degradlib.models.links import Arrhenius, Link
from degradlib.models.process.wiener import WienerProcess
from degradlib.papers.many_fits import maximize_each
from degradlib.planning.step_stress.costs import StepStressCosts, full_sizes
from degradlib.planning.step_stress.search import Precision, best_plans, gradient

Plan = tuple[int, ...]  # (n, f, l1, ..., lm)
_BATCH = 500  # runs that are fitted together
MODELS = {"M0": "proportional", "M1": "constant"}
PARAMETERS = {"a": "log_rate", "b": "stress_effect", "sigma2": "variance", "beta": "power"}


@dataclass(frozen=True)
class CelsiusArrhenius(Link):
    """One over the temperature in degrees Celsius, where the Arrhenius model has kelvin."""

    def _straighten(self, stress: Any) -> Array:
        if np.any(stress <= 0):
            raise DataError("The Celsius scale of the paper needs temperatures above zero.")
        return 1 / stress


THRESHOLD = float(np.log(2))
TIME_UNIT = 4.0
COSTS = StepStressCosts(per_time=1.6, per_reading=0.8, per_unit=85)
KELVIN = Arrhenius(use=20, top=105)
CELSIUS = CelsiusArrhenius(use=20, top=105)
PILOT = WienerProcess(-12.9156, 12764.23, stress_effect=1.3097, power=1.4906, volatility="proportional", link=CELSIUS)
DERIVATIVES = ("correct", "appendix", "tables")


def _root(model: WienerProcess, threshold: float, z: float) -> tuple[float, float]:
    """The square root in equation 13, and the bracket that holds it."""
    root = np.sqrt(z**2 * model.variance + 4 * threshold / model.rate())
    return root, (z * np.sqrt(model.variance) + root) / 2


def approximate_quantile(model: WienerProcess, threshold: float = THRESHOLD, quantile: float = 0.1) -> float:
    """Equation 13: the time at which a fraction ``quantile`` of paths is above the threshold.

    That leaves out the paths that have crossed and come back, so it is always later than the true quantile.
    """
    check_choice("volatility", model.volatility, ["proportional"])
    return float(_root(model, threshold, special.ndtri(quantile))[1] ** (2 / model.power))


def equation_9_variance(model: WienerProcess, paths: Paths) -> Array:
    """The variance of each reading by equation 9, which treats the whole path as run at the present stress."""
    rates = np.array([model.rate(stress) for stress in paths.segments.stress[paths.segments.read]])
    return model.variance * rates * model.mean_path(paths)


def differenced_in_place(paths: Paths) -> Paths:
    """Paths whose increments are each reading less the previous *increment*, not the previous reading."""
    sign = (-1.0) ** np.arange(paths.n_readings)
    return paths.with_values(paths.accumulate(sign * paths.accumulate(sign * paths.value)))


def simulated_leds(rng: Rng = None) -> Paths:
    """A stand-in for the LED data: 25 units at each of 25, 65 and 105 C, drawn with the paper's parameters."""
    model = replace(PILOT, link=KELVIN)
    drawn = model.simulate(100.0 * np.arange(1, 30), 75, stress=np.repeat([25, 65, 105], 25), rng=rng)
    return Paths(drawn.unit, drawn.time, np.exp(-drawn.value), drawn.stress, falling=True, transform="log")


class _Appendix(Precision):
    """The appendix multiplies the two terms of the slope of lambda in the power, which should be added."""

    def _power_slope(self, step: int, lag: Array, spacing: Values) -> tuple[Any, Any, Any]:
        factor = self.model.stress_effect / self.model.power**2 * lag * spacing
        return (factor - 1) * np.log(spacing), 0.0, factor


class _Tables(_Appendix):
    """The tables follow the appendix after the first step only."""

    def _power_slope(self, step: int, lag: Array, spacing: Values) -> tuple[Any, Any, Any]:
        return (_Appendix if step else Precision)._power_slope(self, step, lag, spacing)


def _precision(model: WienerProcess, stresses: Sequence[float], derivatives: str) -> Precision:
    check_choice("derivatives", derivatives, DERIVATIVES)
    slopes = gradient(approximate_quantile, model)
    if derivatives == "tables":
        # The slope in the variance is a factor times a bracket of two terms. The second misses the factor.
        z = special.ndtri(0.1)
        root, bracket = _root(model, THRESHOLD, z)
        slopes[3] += model.variance * z**2 / root * (1 - bracket ** (2 / model.power - 1) / (2 * model.power))
    kind = {"correct": Precision, "appendix": _Appendix, "tables": _Tables}[derivatives]
    return kind(model, (model.link or CELSIUS)(stresses), TIME_UNIT, slopes)


def std(plan: Plan, derivatives: str, stresses: Sequence[float] = (25, 65), model: WienerProcess = PILOT) -> float:
    """The large-sample standard deviation of equation 13's B10 life under a plan ``(n, f, l1, ..., lm)``.

    ``derivatives`` is ``"correct"``, ``"appendix"`` (as the paper prints them), or ``"tables"``: the reading,
    inferred from the printed values, that regenerates Tables 2 and 4 to 6.
    """
    units, interval, *readings = plan
    precision = _precision(model, stresses, derivatives)
    return float(precision.variance(np.array([units]), np.array([interval]), np.array([readings]))[0] ** 0.5)


@lru_cache(maxsize=256)
def optimum(
    budget: float, derivatives: str, stresses: tuple[float, ...] = (25, 65), model: WienerProcess = PILOT
) -> Plan:
    """The plan that minimises `std` at the paper's prices."""
    sizes = full_sizes(COSTS, budget, len(stresses))
    best = best_plans(_precision(model, stresses, derivatives), sizes)[0]
    return (best.units, best.interval, *best.readings)


def table(number: int, **options: Any) -> pd.DataFrame:
    """One of the paper's tables as printed."""
    return datasets.printed("step-stress", f"table{number}", **options)


def led_fits(paths: Paths, as_printed: bool = False) -> dict[str, Fit[WienerProcess]]:
    """Table 1's two models. ``as_printed`` differences in place and uses the Celsius scale."""
    data, link = (differenced_in_place(paths), CELSIUS) if as_printed else (paths, KELVIN)
    return {name: WienerProcess.fit(data, None, link, volatility=kind) for name, kind in MODELS.items()}


def pilot_study(rng: Rng = None) -> Fit[WienerProcess]:
    """A fit to 30 units simulated from Table 1's M0, read every 40 hours, 100 times at 25 C and 100 at 65 C."""
    first = table(1).iloc[0]
    truth = PILOT.with_parameters({field: first[symbol] for symbol, field in PARAMETERS.items()})
    paths = truth.simulate(40.0 * np.arange(1, 201), 30, stress=StressSchedule([25, 65], [4000]), rng=rng)
    return WienerProcess.fit(paths, None, CELSIUS, volatility="proportional")


class Case(NamedTuple):
    """One row of Tables 2 to 5: the problem, and what was printed for it."""

    label: str
    budget: float
    stresses: tuple[float, ...]
    model: WienerProcess
    plan: Plan
    row: dict[str, Any]

    def std(self, derivatives: str, plan: Plan | None = None) -> float:
        """The standard deviation under a plan, by default the printed one."""
        return std(plan or self.plan, derivatives, self.stresses, self.model)

    def optimum(self, derivatives: str) -> Plan:
        """The best plan."""
        return optimum(self.budget, derivatives, self.stresses, self.model)


def _plan(row: dict[Any, Any]) -> Plan:
    return tuple(int(row[name]) for name in ("n", "f", "l1", "l2", "l3") if name in row)


def cases(number: int) -> Iterator[Case]:
    """The rows of Table 2, 3, 4 or 5."""
    check_choice("table", number, [2, 3, 4, 5])
    for row in table(number).to_dict("records"):
        model = PILOT
        stresses = (25, 65, 105) if number == 3 else (25, 65)
        budget = row.get("budget", 1500)
        label = f"budget {budget}"
        if number == 4:
            errors = [row[f"eps{i}_pct"] for i in (1, 2, 3, 4)]
            values = model.parameters()
            pairs = zip(PARAMETERS.values(), errors, strict=True)
            model = model.with_parameters({name: values[name] * (1 + error / 100) for name, error in pairs})
            label = f"errors {', '.join(map(str, errors))}%"
        elif number == 5:
            stresses = (row["S1_C"], row["S2_C"])
            label = f"{stresses[0]} then {stresses[1]} C"
        yield Case(label, budget, stresses, model, _plan(row), row)


def plan_table(number: int) -> pd.DataFrame:
    """Table 2, 3, 4 or 5 beside the true precision of each printed plan, and the true optimum.

    Everything is on the paper's own terms: its parameters, its Celsius scale and equation 13.
    """
    rows = {}
    for case in cases(number):
        best = case.optimum("correct")
        true = case.std("correct")
        least = case.std("correct", best)
        printed, optimal = (str(plan).replace(" ", "") for plan in (case.plan, best))
        key = case.label.removeprefix("budget ").removeprefix("errors ").replace(", ", ",").replace(" then ", "/")
        rows[key] = (printed, case.row["std"], true, optimal, least, round(100 * (true / least - 1), 1))
    columns = ["printed plan", "printed std", "its true std", "optimum", "optimum's std", "excess (%)"]
    index = pd.Index(rows, name={4: "errors", 5: "stresses"}.get(number, "budget"))
    return pd.DataFrame(list(rows.values()), index=index, columns=columns)


def fit_runs(plan: Plan, totals: Array, squares: Array) -> pd.DataFrame:
    """The estimates from many runs of a plan, given the sums over units of each increment and of its square.

    Given b and beta, equation 12 is a weighted regression through the origin, so only those two are searched for.
    """
    units, interval, *readings = plan
    stress = np.repeat(CELSIUS([25, 65]), readings)

    def regress(points: Array) -> tuple[Array, Array, Array]:
        effect, power = points.T[:, :, None]
        ages = np.cumsum(interval * TIME_UNIT * np.exp(effect * stress / power), axis=1)
        means = np.diff(ages**power, prepend=0)
        rates = np.exp(effect * stress)
        weight = units * np.sum(means / rates, axis=1)
        cross = np.sum(totals / rates, axis=1)
        scatter = (np.sum(squares / (means * rates), axis=1) - cross**2 / weight) / (units * len(stress))
        return cross / weight, scatter, -units * np.log(scatter[:, None] * means * rates).sum(axis=1) / 2

    start = np.tile([PILOT.stress_effect, PILOT.power], (len(totals), 1))
    best = maximize_each(lambda points: regress(points)[2], start, np.array([0.1, 0.06]))
    effect, power = best.T
    rate, scatter, _ = regress(best)
    z = special.ndtri(0.1)
    sigma = np.sqrt(scatter) / rate
    life = ((z * sigma + np.sqrt((z * sigma) ** 2 + 4 * THRESHOLD / rate)) / 2) ** (2 / power)
    return pd.DataFrame({"a": np.log(rate), "b": effect, "sigma": sigma, "beta": power, "xi": life}).dropna()


def layout(plan: Plan) -> Paths:
    """The readings of a two-step plan at 25 and 65 C."""
    units, interval, first, second = plan
    times = interval * TIME_UNIT * np.arange(1, first + second + 1)
    return Paths.design(times, units, StressSchedule([25, 65], [times[first - 1]]))


def _runs(plan: Plan, count: int, rng: np.random.Generator) -> pd.DataFrame:
    units = plan[0]
    one = layout((1, *plan[1:]))
    mean, variance = (one.increments(path) for path in (PILOT.mean_path(one), PILOT.path_variance(one)))
    totals = rng.normal(units * mean, np.sqrt(units * variance), (count, len(mean)))
    return fit_runs(plan, totals, totals**2 / units + variance * rng.chisquare(units - 1, totals.shape))


def stability_study(replicates: int = 1000, rng: Rng = None) -> dict[Plan, pd.DataFrame]:
    """Table 6's simulation: for each plan, the estimates of a, b, sigma, beta and xi in every run that has them."""
    check_count(replicates=replicates)
    if replicates < 10:
        raise DataError(f"The study needs 10 replicates or more, not {replicates}.")
    rng = np.random.default_rng(rng)
    plans = map(_plan, table(6).query("kind == 'simulated'").to_dict("records"))
    sizes = np.diff([*range(0, int(replicates), _BATCH), int(replicates)])
    return {plan: pd.concat([_runs(plan, size, rng) for size in sizes], ignore_index=True) for plan in plans}

"""The paper's fits, tables of plans and simulations, run again."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Rng
from degradlib.data import datasets
from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError, check_choice, check_count
from degradlib.inference.fit import Fit
from degradlib.models.process.wiener import WienerProcess
from degradlib.papers.many_fits import maximize_each
from degradlib.papers.step_stress import printed as paper

_BATCH = 500  # runs that are fitted together
MODELS = {"M0": "proportional", "M1": "constant"}
PARAMETERS = {"a": "log_rate", "b": "stress_effect", "sigma2": "variance", "beta": "power"}


def table(number: int, **options: Any) -> pd.DataFrame:
    """One of the paper's tables as printed."""
    return datasets.printed("step-stress", f"table{number}", **options)


def led_fits(paths: Paths, as_printed: bool = False) -> dict[str, Fit[WienerProcess]]:
    """Table 1's two models. ``as_printed`` differences in place and uses the Celsius scale."""
    data, link = (paper.differenced_in_place(paths), paper.CELSIUS) if as_printed else (paths, paper.KELVIN)
    return {name: WienerProcess.fit(data, None, link, volatility=kind) for name, kind in MODELS.items()}


def pilot_study(rng: Rng = None) -> Fit[WienerProcess]:
    """A fit to 30 units simulated from Table 1's M0, read every 40 hours, 100 times at 25 C and 100 at 65 C."""
    first = table(1).iloc[0]
    truth = paper.PILOT.with_parameters({field: first[symbol] for symbol, field in PARAMETERS.items()})
    paths = truth.simulate(40.0 * np.arange(1, 201), 30, stress=StressSchedule([25, 65], [4000]), rng=rng)
    return WienerProcess.fit(paths, None, paper.CELSIUS, volatility="proportional")


class Case(NamedTuple):
    """One row of Tables 2 to 5: the problem, and what was printed for it."""

    label: str
    budget: float
    stresses: tuple[float, ...]
    model: WienerProcess
    plan: paper.Plan
    row: dict[str, Any]

    def std(self, derivatives: str, plan: paper.Plan | None = None) -> float:
        """The standard deviation under a plan, by default the printed one."""
        return paper.std(plan or self.plan, derivatives, self.stresses, self.model)

    def optimum(self, derivatives: str) -> paper.Plan:
        """The best plan."""
        return paper.optimum(self.budget, derivatives, self.stresses, self.model)


def _plan(row: dict[Any, Any]) -> paper.Plan:
    return tuple(int(row[name]) for name in ("n", "f", "l1", "l2", "l3") if name in row)


def cases(number: int) -> Iterator[Case]:
    """The rows of Table 2, 3, 4 or 5."""
    check_choice("table", number, [2, 3, 4, 5])
    for row in table(number).to_dict("records"):
        model = paper.PILOT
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


def fit_runs(plan: paper.Plan, totals: Array, squares: Array) -> pd.DataFrame:
    """The estimates from many runs of a plan, given the sums over units of each increment and of its square.

    Given b and beta, equation 12 is a weighted regression through the origin, so only those two are searched for.
    """
    units, interval, *readings = plan
    stress = np.repeat(paper.CELSIUS([25, 65]), readings)

    def regress(points: Array) -> tuple[Array, Array, Array]:
        effect, power = points.T[:, :, None]
        ages = np.cumsum(interval * paper.TIME_UNIT * np.exp(effect * stress / power), axis=1)
        means = np.diff(ages**power, prepend=0)
        rates = np.exp(effect * stress)
        weight = units * np.sum(means / rates, axis=1)
        cross = np.sum(totals / rates, axis=1)
        scatter = (np.sum(squares / (means * rates), axis=1) - cross**2 / weight) / (units * len(stress))
        return cross / weight, scatter, -units * np.log(scatter[:, None] * means * rates).sum(axis=1) / 2

    start = np.tile([paper.PILOT.stress_effect, paper.PILOT.power], (len(totals), 1))
    best = maximize_each(lambda points: regress(points)[2], start, np.array([0.1, 0.06]))
    effect, power = best.T
    rate, scatter, _ = regress(best)
    z = special.ndtri(0.1)
    sigma = np.sqrt(scatter) / rate
    life = ((z * sigma + np.sqrt((z * sigma) ** 2 + 4 * paper.THRESHOLD / rate)) / 2) ** (2 / power)
    return pd.DataFrame({"a": np.log(rate), "b": effect, "sigma": sigma, "beta": power, "xi": life}).dropna()


def layout(plan: paper.Plan) -> Paths:
    """The readings of a two-step plan at 25 and 65 C."""
    units, interval, first, second = plan
    times = interval * paper.TIME_UNIT * np.arange(1, first + second + 1)
    return Paths.design(times, units, StressSchedule([25, 65], [times[first - 1]]))


def _runs(plan: paper.Plan, count: int, rng: np.random.Generator) -> pd.DataFrame:
    units = plan[0]
    one = layout((1, *plan[1:]))
    mean, variance = (one.increments(path) for path in (paper.PILOT.mean_path(one), paper.PILOT.path_variance(one)))
    totals = rng.normal(units * mean, np.sqrt(units * variance), (count, len(mean)))
    return fit_runs(plan, totals, totals**2 / units + variance * rng.chisquare(units - 1, totals.shape))


def stability_study(replicates: int = 1000, rng: Rng = None) -> dict[paper.Plan, pd.DataFrame]:
    """Table 6's simulation: for each plan, the estimates of a, b, sigma, beta and xi in every run that has them."""
    check_count(replicates=replicates)
    if replicates < 10:
        raise DataError(f"The study needs 10 replicates or more, not {replicates}.")
    rng = np.random.default_rng(rng)
    plans = map(_plan, table(6).query("kind == 'simulated'").to_dict("records"))
    sizes = np.diff([*range(0, int(replicates), _BATCH), int(replicates)])
    return {plan: pd.concat([_runs(plan, size, rng) for size in sizes], ignore_index=True) for plan in plans}

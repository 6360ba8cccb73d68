"""The paper's fits, tables of plans and simulations, run again."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Rng
from degradlib.data import datasets
from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.errors import check_choice
from degradlib.inference.fit import Fit
from degradlib.models.process.wiener import WienerProcess
from degradlib.papers.step_stress import printed as paper
from degradlib.planning.step_stress import evaluate_step_stress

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
        model, stresses, budget = paper.PILOT, (25, 65, 105)[: 2 + (number == 3)], row.get("budget", 1500)
        label = f"budget {budget}"
        if number == 4:
            errors, values = [row[f"eps{i}_pct"] for i in (1, 2, 3, 4)], model.parameters()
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
        true, least = case.std("correct"), case.std("correct", best)
        printed, optimal = (str(plan).replace(" ", "") for plan in (case.plan, best))
        key = case.label.removeprefix("budget ").removeprefix("errors ").replace(", ", ",").replace(" then ", "/")
        rows[key] = (printed, case.row["std"], true, optimal, least, round(100 * (true / least - 1), 1))
    columns = ["printed plan", "printed std", "its true std", "optimum", "optimum's std", "excess (%)"]
    index = pd.Index(rows, name={4: "errors", 5: "stresses"}.get(number, "budget"))
    return pd.DataFrame(list(rows.values()), index=index, columns=columns)


def stability_study(replicates: int = 1000, rng: Rng = None) -> dict[paper.Plan, pd.DataFrame]:
    """Table 6's simulation: for each plan, the estimates of a, b, sigma, beta and xi in every run."""
    rng, studies = np.random.default_rng(rng), {}
    for row in table(6).query("kind == 'simulated'").to_dict("records"):
        units, interval, *readings = key = _plan(row)
        plan = evaluate_step_stress(
            paper.PILOT,
            [25, 65],
            paper.THRESHOLD,
            units=units,
            interval=interval,
            readings=readings,
            target=paper.approximate_quantile,
            time_unit=paper.TIME_UNIT,
        )
        runs = plan.simulate(replicates, rng).estimates
        columns = [runs["log_rate"], runs["stress_effect"], runs["variance"] ** 0.5, runs["power"], runs["target"]]
        studies[key] = pd.concat(columns, axis="columns", keys=["a", "b", "sigma", "beta", "xi"])
    return studies

"""A known table, written in random layouts and spellings, comes back the same or is refused with advice that works."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest

import degradlib as dl
from degradlib.reading.options import Unclear, answered

# In each list the last words are ones that the reader does not know.
UNIT = ["unit", "Serial No.", "SN", "Sample ID", "Prüfling", "Échantillon", "Batch", "Laser", "Kappale", "Zkušební kus"]
TIME = ["time", "Hours", "Time (h)", "TEST TIME [h]", "Zeit", "Stunden", "Heures", "时间", "Tunnit", "Idő"]
VALUE = ["value", "Wear (mm)", "Reading", "Messwert", "Usure", "Increase", "Kuluma"]
STRESS = ["stress", "Temp", "Temperature (°C)", "Temperatur", "DegreesC", "Oven", "T (°C)", "温度", "Uuni (°C)"]
LABELS = [
    lambda i: "ABCDEFGHIJKL"[i],
    lambda i: f"UN{i + 1}",
    lambda i: str(101 + i),
    lambda i: f"Sample {i + 1}",
    lambda i: f"L{i // 3 + 1}-{i % 3 + 1:02}",
    lambda i: ["Alder", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Maple", "Oak", "Pine", "Rowan", "Yew"][i],
]
DERIVED = [
    (["Mean", "Average", "Mittelwert", "Keskiarvo", "x̄"], lambda y: y.mean(axis=0)),
    (["Std Dev", "SD", "Écart type", "Hajonta", "σ"], lambda y: y.std(axis=0, ddof=1)),
    (["Maximum", "Worst", "Suurin"], lambda y: y.max(axis=0)),
    (["Min", "Best", "Pienin"], lambda y: y.min(axis=0)),
    (["Limit", "Spec", "Grenzwert", "Raja"], lambda y: np.full(y.shape[1], np.ceil(y.max() + 2 * np.ptp(y)))),
]
TIME_HEADINGS = ["{}", "{} h", "{}h", "{} hrs", "t={}", "Vf_{}h", "R @ {} hours", "{} Std.", "Wear ({} h)"]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


@dataclass
class Truth:
    labels: list
    times: np.ndarray
    values: np.ndarray  # one row a unit
    stress: np.ndarray | None

    @classmethod
    def draw(cls, rng):
        units, count = 2 * rng.integers(2, 6), rng.integers(4, 9)
        times = np.cumsum(rng.choice([24, 168, 250], count))
        stress = np.repeat([85, 125], units // 2) if rng.random() < 0.4 else None
        rates = rng.lognormal(0, 0.3, units) * (1 if stress is None else stress / 85)
        values = np.cumsum(rng.gamma(8, rates[:, None] / 8, (units, count)), axis=1)
        if rng.random() < 0.5:
            starts = pick(rng, [np.zeros(units), rng.normal(50, 1, units)])
            times, values = np.append(0, times), starts[:, None] + np.column_stack([np.zeros(units), values])
        return cls(list(map(pick(rng, LABELS), range(units))), times, values.round(2), stress)

    def matches(self, paths):
        """Whether the paths hold these units, each with its times, readings and stress."""
        later = self.times > 0
        if sorted(map(str, paths.labels)) != sorted(self.labels) or paths.n_readings != self.values[:, later].size:
            return False
        order = [self.labels.index(str(label)) for label in paths.labels]
        return (
            np.allclose(paths.time, np.tile(self.times[later], len(order)))
            and np.allclose(paths.reading, self.values[order][:, later].ravel())
            and np.allclose(paths.starts, 0 if later.all() else self.values[order, 0])
            and (paths.stress is None) == (self.stress is None)
            and (self.stress is None or np.array_equal(paths.stress[paths.first], self.stress[order]))
        )


def derived(rng, truth):
    chosen = rng.permutation(len(DERIVED))[: rng.integers(0, 4)]
    return {pick(rng, DERIVED[i][0]): DERIVED[i][1](truth.values).round(2).tolist() for i in chosen}


def stress_cells(rng, truth):
    spelling = pick(rng, ["", "", "{}C", "{} °C"])
    return [spelling.format(level) or level for level in truth.stress.tolist()]


def time_cells(rng, truth):
    spelling = pick(rng, ["", "", "", "{}h", "{} hrs", "{}:00:00"])
    return [spelling.format(time) or time for time in truth.times.tolist()]


def long(rng, truth):
    units, count = truth.values.shape
    columns = {
        pick(rng, UNIT): np.repeat(truth.labels, count).tolist(),
        pick(rng, TIME): time_cells(rng, truth) * units,
        pick(rng, VALUE): truth.values.ravel().tolist(),
    }
    if truth.stress is not None:
        columns[pick(rng, STRESS)] = [cell for cell in stress_cells(rng, truth) for _ in range(count)]
    extras = {
        pick(rng, ["No.", "#", "Rivi"]): list(range(1, units * count + 1)),
        pick(rng, ["Operator", "Bemerkung", "Huom"]): rng.choice(["", "", "Kim", "re-read"], units * count).tolist(),
        pick(rng, ["Units", "UoM"]): ["mm"] * (units * count),
        pick(rng, ["Limit", "Raja"]): [99.5] * (units * count),
    }
    columns |= {name: cells for name, cells in extras.items() if rng.random() < 0.25}
    names = [list(columns)[i] for i in rng.permutation(len(columns))]
    rows = list(zip(*(columns[name] for name in names), strict=True))
    by_time = np.argsort(np.tile(truth.times, units), kind="stable")
    return [names, *(list(rows[i]) for i in pick(rng, [range(len(rows)), by_time, rng.permutation(len(rows))]))]


def across(rng, truth):
    extra = derived(rng, truth)
    columns = {pick(rng, TIME): time_cells(rng, truth), **dict(zip(truth.labels, truth.values.tolist(), strict=True))}
    counted = rng.random() < 0.2
    counter = {pick(rng, ["No.", "Lfd. Nr.", "Rivi"]): list(range(1, len(truth.times) + 1))} if counted else {}
    columns = counter | columns | extra
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    if truth.stress is not None:
        cells, above = stress_cells(rng, truth), rng.random() < 0.5
        if above and rng.random() < 0.5:
            cells = [cell if i in (0, len(cells) // 2) else "" for i, cell in enumerate(cells)]
        rows.insert(not above, [""] * counted + [pick(rng, STRESS), *cells] + [""] * len(extra))
    return rows


def down(rng, truth):
    spelling = pick(rng, TIME_HEADINGS)
    headings = [spelling.format(time) for time in truth.times]
    if truth.times[0] == 0 and rng.random() < 0.4:
        headings[0] = pick(rng, ["Initial", "Baseline", "Anfangswert", "Alku"])
    rows = [[pick(rng, UNIT), *headings]]
    rows += [[label, *row] for label, row in zip(truth.labels, truth.values.tolist(), strict=True)]
    rows += [[label, *row] for label, row in derived(rng, truth).items()]
    if truth.stress is not None:
        place, cells = rng.integers(2), [pick(rng, STRESS), *stress_cells(rng, truth), *[""] * 3]
        for row, cell in zip(rows, cells, strict=False):
            row.insert(place, cell)
    return rows


def saved(rng, rows):
    """The rows as a file or a DataFrame, perhaps under titles and beside a note."""
    form = pick(rng, ["csv", "csv", "xlsx", "frame"])
    if form == "frame" and "" not in rows[0] and len(set(rows[0])) == len(rows[0]):
        return pd.DataFrame(rows[1:], columns=rows[0])
    if rng.random() < 0.2:
        rows[-2] = [*rows[-2], "", "door opened"]
    rows = pick(rng, [[], [], [["Life test 7"], []], [["Operator:", "Kim"], ["Started:", "2024-01-05"]]]) + rows
    if form == "xlsx":
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(content)
        return content.getvalue()
    delimiter, mark = pick(rng, [(",", "."), (";", ","), ("\t", "."), ("\t", ",")])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=pick(rng, ["\n", "\r\n"]))
    writer.writerows(
        [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16"]))


def read(file, **options):
    return dl.read_paths(io.BytesIO(file) if isinstance(file, bytes) else file, **options)


def advice_leads_to(truth, file, options, depth=0):
    """Whether some choice among the offered answers gives the table back."""
    try:
        return truth.matches(read(file, **options))
    except Unclear as error:
        choices = (answered(options, answer.options) for answer in error.questions[0].answers)
        return depth < 6 and any(advice_leads_to(truth, file, more, depth + 1) for more in choices if more != options)
    except dl.DataError:
        return False


def outcome(layout, seed):
    rng = np.random.default_rng([seed, len(layout.__name__)])
    truth = Truth.draw(rng)
    file = saved(rng, layout(rng, truth))
    try:
        return "same" if truth.matches(read(file)) else "misread"
    except Unclear:
        return "asked" if advice_leads_to(truth, file, {}) else "bad advice"
    except dl.DataError:
        return "refused"


@pytest.mark.parametrize("layout", [long, across, down])
def test_a_known_table_comes_back_or_is_asked_about(layout):
    outcomes = pd.Series({seed: outcome(layout, seed) for seed in range(100)})
    assert outcomes[~outcomes.isin(["same", "asked"])].to_dict() == {}
    assert (outcomes == "same").mean() > 0.6


@pytest.mark.parametrize("labels", range(len(LABELS)))
def test_real_units_are_never_taken_for_summaries(labels):
    rng = np.random.default_rng(labels)
    for _ in range(40):
        units, count = rng.integers(2, 7), rng.integers(2, 8)
        values = np.cumsum(rng.gamma(4, rng.lognormal(0, 0.3, (units, 1)) / 4, (units, count)), axis=1)
        frame = pd.DataFrame(values.round(rng.integers(0, 3)), list(map(LABELS[labels], range(units))))
        frame = frame.set_axis(250 * np.arange(1, count + 1), axis=1).rename_axis(index="unit", columns="time")
        for table in (frame, frame.T):
            try:
                assert dl.read_paths(table).n_units == units
            except Unclear:
                assert labels == len(LABELS) - 1  # names with no pattern leave only the numbers to go by

"""Telling the three layouts apart."""

from degradlib.data.units import unit_in, with_unit
from degradlib.reading.guess import evidence, names, roles
from degradlib.reading.guess.roles import Readings
from degradlib.reading.paths import wide
from degradlib.reading.paths.across import paired_times, read_across
from degradlib.reading.paths.down import read_down
from degradlib.reading.paths.labels import Rows
from degradlib.reading.paths.long import read_long
from degradlib.reading.paths.timed import time_headings
from degradlib.reading.questions import Options, answer, several
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import holds_dates, is_number, mostly, text_of

LAYOUTS = {"long": "one row a reading", "across": "one column a unit", "down": "one row a unit"}


def read_layout(table: Table, given: Options) -> Readings:
    """A table's cells in long form."""
    given["found"].update(text_of(name).casefold() for name in several(given["ignore"]) if table.named(name))
    table.roles |= dict.fromkeys(roles.listed(table, given["ignore"]), "skipped as asked")
    if table.roles:
        table.notes.append(f"Columns skipped as asked: {table.names(list(table.roles))}.")
    given = dict(given)
    given["quantity"] = _select_quantity(table, given)
    given["value"] = None if given["quantity"] else given["value"]
    table.layout = layout = given["layout"] or choose_layout(table, given)
    table.notes.append(f"Layout: {layout}, {LAYOUTS[layout]}.")
    readings = {"long": read_long, "across": read_across, "down": read_down}[layout](table, given)
    if given["quantity"]:
        readings.headings["value"] = with_unit(given["quantity"], unit_in(readings.headings["value"]))
    return readings


def _select_quantity(table: Table, given: Options) -> str | None:
    """Keep the rows of one quantity, if ``value`` is no heading but a cell that names what a row measures."""
    if given["value"] is None or any(wide.mentions(heading, given["value"]) for heading in table.headings):
        return None
    for i in range(min(len(table.headings), 50)):
        if (chosen := table.cells[:, i] == str(given["value"])).any():
            table.skip(~chosen, f"the rows whose {table.label(i)!r} is not {given['value']!r}")
            table.roles[i], given["ignore"] = "names the quantity", [*several(given["ignore"]), table.label(i)]
            return str(given["value"])
    return None


def choose_layout(table: Table, given: Options) -> str:
    """The layout that the headings and the numbers agree on."""
    value_column = given["value"] is not None and bool(table.named(given["value"]))
    if not value_column and given["unit"] is None and paired_times(table, given):
        return "across"
    time = roles.time_candidates(table, given)
    if given["time"] is None and not value_column and _runs_down(table, given, time):
        return "down"
    if not time:
        headed = [answer("the headings are the times", layout="down")] * (len(time_headings(table, given)) > 1)
        roles.find_time(table, given, *headed)
    if given["unit"] is not None or value_column:
        return "long"
    if given["value"] is not None:
        return "across" if any(wide.mentions(heading, given["value"]) for heading in table.headings) else "long"
    rows, taken = Rows(table, time[:1]), time + roles.named_columns(table, given)
    units, values = table.suggested("unit", taken), table.suggested("value", taken)
    repeats, backs = evidence.disorder(rows.time)
    if len(units) == 1:
        # "Sample A" beside "Control" heads readings, not names.
        readings = mostly(is_number, table.cells[:, units[0]]) and not evidence.whole(rows.numbers(units[0]))
        if (
            not readings
            or names.role_of(table.headings[units[0]])[1] > 1
            or repeats
            or backs
            and not rows.time[0] > rows.time[-1]
        ):
            return "long"
    free = [i for i in range(min(len(table.headings), 50)) if i not in taken]
    numeric = [i for i in free if roles.is_numeric(table, i) and not names.is_remark(table.headings[i])]
    alike = dict(zip(free, names.family([table.headings[i] for i in free]), strict=True))
    heading = table.headings[values[0]] if len(values) == 1 and values[0] in numeric else ""
    if len(heading) > 1 and not set(names.words(heading)) & names.SUMMARIES and not any(alike[i] for i in numeric):
        return "long"
    if rows.labelling([i for i in free if not alike.get(i)]):
        return "long"
    measured = [i for i in numeric if not names.hints(table.heading(i), "stress")] or numeric
    texts = [i for i in free if i not in numeric and not alike[i] and rows.could_label(i)]
    return "long" if len(measured) == 1 and (texts or repeats) else "across"


def _runs_down(table: Table, given: Options, time: list[int]) -> bool:
    headed = time_headings(table, given)
    if len(headed) < 2:
        return False
    plain = all(heading.plain for heading in headed.values())
    counted = [text_of(heading.time).lstrip("0") for heading in headed.values()]
    if not plain and (time or counted[:3] == ["1", "2", "3"][: len(counted)] or "" not in counted and "1" in counted):
        return False  # R1, R2 and R3 may as well be units or repeats
    stated = any(heading.measure for heading in headed.values())
    columns = [i for i in time if i not in headed and roles.holds_times(table, i)]
    dated = all(holds_dates(table.cells[:, i]) for i in columns)
    if columns and not (table.suggested("unit") and (dated or stated and not table.suggested("value"))):
        return False
    front = [i for i in range(min(headed)) if not holds_dates(table.cells[:, i])]
    named = (
        given["unit"] is not None
        or any(names.hints(table.headings[i], "unit") for i in front)
        or table.suggested("unit")
    )
    return bool(named or stated or any(not roles.holds_times(table, i) for i in front))

"""The headings that a data set keeps, with the units of measurement that the user gave."""

from degradlib.data.units import quantity_of, standard_unit, time_unit_of, unit_in
from degradlib.reading.options import Options
from degradlib.reading.questions import caution


def with_given_units(headings: dict[str, str], options: Options, notes: list[str]) -> dict[str, str]:
    """The headings that are not empty, with ``time_unit`` and ``value_unit`` where the file gave no unit."""
    headings = dict(headings)
    time = headings.get("time", "")
    value = headings.get("value", "")
    wanted = {
        "time": ("Time", options.time_unit, time_unit_of(time)),
        "value": ("Reading", options.value_unit, quantity_of(value).unit or unit_in(value)),
    }
    for role, (default, given, stated) in wanted.items():
        if not given:
            continue
        given = standard_unit(given) or given
        if not stated:
            headings[role] = f"{headings.get(role) or default} ({given})"
        elif (standard_unit(stated) or stated) != given:
            message = (
                f"The file gives the {role} in {stated}, so '{role}_unit' ({given}) was not used. It names a unit "
                "that the file leaves out, and converts no plain numbers."
            )
            notes.append(caution("unit-not-used", message))
    return {role: heading for role, heading in headings.items() if heading}

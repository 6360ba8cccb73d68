"""Help that lists a command's options by task."""

from typing import Any

from typer.core import TyperCommand

_UNGROUPED = "Other options"


class GroupedHelp(TyperCommand):
    """A command whose plain help groups the options by ``rich_help_panel``, in the order of their first members.

    Typer does that only in its boxed help, which is hard to copy from.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write a section for the arguments, and then one for each panel."""
        panels: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            if record is None:
                continue
            usual = "Arguments" if parameter.param_type_name == "argument" else _UNGROUPED
            panels.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for title, records in panels.items():
            with formatter.section(title):
                formatter.write_dl(records)

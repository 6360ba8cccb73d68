"""The command that forecasts new units from a saved analysis."""

from pathlib import Path
from typing import Annotated, Any

import typer

from degradlib.cli import outputs
from degradlib.cli.reading import Files, with_reading_flags
from degradlib.errors import DataError


@with_reading_flags
def predict(
    saved: Annotated[Path, typer.Argument(help="An analysis of degradation paths, from: degradlib analyze --save.")],
    file: Files,
    options: dict[str, Any],
    within: Annotated[
        float | None, outputs.option("What to ask", "Give each unit's chance of failing within this much more time.")
    ] = None,
    report: outputs.ReportFile = None,
    title: outputs.Title = None,
    csv: outputs.CsvFolder = None,
    full: outputs.Full = False,
    json: outputs.Json = False,
) -> None:
    """Give the remaining useful life of new units from a saved analysis, most urgent first."""
    from degradlib.analysis.forecast.saved import load_analysis
    from degradlib.analysis.paths.new_units import NewUnits
    from degradlib.reading import as_sources, read_kind

    wanted = outputs.Wanted(report, title, csv, full, json)
    wanted.check()
    if options.pop("kind", "paths") != "paths" or "by" in options:
        raise DataError("New units are read as one set of degradation paths. Leave out --kind and --by.")
    analysis = load_analysis(saved)
    paths = read_kind("paths", as_sources(file), analysis.reading_options | options)
    wanted.deliver(NewUnits(analysis, paths, within))

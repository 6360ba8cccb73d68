"""The command that forecasts new units from a saved analysis, or judges a lot by a burn-in policy."""

from pathlib import Path
from typing import Annotated, Any

import typer

from degradlib import storage
from degradlib.cli import outputs
from degradlib.cli.reading import Files, with_reading_flags
from degradlib.errors import DataError


@with_reading_flags
def predict(
    saved: Annotated[Path, typer.Argument(help="A file from 'degradlib analyze --save', or a burn-in's policy.json.")],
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
    """Give new units their remaining useful life from a saved analysis, or their verdicts from a burn-in policy."""
    from degradlib.analysis.forecast.saved import load_analysis
    from degradlib.analysis.lot import judge_lot
    from degradlib.analysis.paths.new_units import NewUnits
    from degradlib.planning.burn_in import BurnInPolicy
    from degradlib.reading import as_sources, read_kind

    wanted = outputs.Wanted(report, title, csv, full, json)
    wanted.check()
    if options.pop("kind", "paths") != "paths" or "by" in options:
        raise DataError("New units are read as one set of degradation paths. Leave out --kind and --by.")
    if saved.is_file() and b'"degradlib.burn-in-policy"' in storage.read_bytes(saved):
        if within is not None:
            raise DataError("--within is for a saved analysis. A burn-in policy gives verdicts: leave it out.")
        wanted.deliver(judge_lot(BurnInPolicy.load(saved), file, **options))
        return
    analysis = load_analysis(saved)
    paths = read_kind("paths", as_sources(file), analysis.reading_options | options)
    wanted.deliver(NewUnits(analysis, paths, within))

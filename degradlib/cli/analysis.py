"""The commands that analyse a user's file."""

import signal
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from degradlib.errors import DataError, need_extra


def _option(text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, show_default=False)


def analyze(
    file: Annotated[Path, typer.Argument(help="Degradation paths: CSV, TSV, whitespace text or xlsx.")],
    threshold: Annotated[float, _option("The reading at which a unit has failed.")],
    json: Annotated[bool, _option("Print JSON in place of tables.", "--json")] = False,
    quantile: Annotated[list[float] | None, _option("A share failed to give the time for. Repeatable.")] = None,
    at: Annotated[list[float] | None, _option("A time to give the reliability at. Repeatable.")] = None,
    level: Annotated[float, typer.Option(help="The confidence of every interval.")] = 0.95,
    information: Annotated[str, typer.Option(help="expected, hessian, score or robust.")] = "hessian",
    model: Annotated[str | None, _option("Report this model, named as in the ranking, in place of the best.")] = None,
    use: Annotated[float | None, _option("The stress in service. Default: the lowest tested.")] = None,
    link: Annotated[str, typer.Option(help="arrhenius (Celsius), inverse-power or exponential.")] = "arrhenius",
    resolution: Annotated[float | None, _option("The smallest rise that the gauge can show.")] = None,
    falling: Annotated[bool, _option("The signal falls as units wear.", "--falling")] = False,
    start: Annotated[str | None, _option("The reading at time zero, or 'first'.")] = None,
    transform: Annotated[str | None, _option("log or sqrt.")] = None,
    unit: Annotated[str | None, _option("The column of unit names.")] = None,
    time: Annotated[str | None, _option("The column of times.")] = None,
    value: Annotated[str | None, _option("The column of readings.")] = None,
    stress: Annotated[str | None, _option("The column of stresses, or 'none' to ignore it.")] = None,
    layout: Annotated[str | None, _option("long, across (a column a unit) or down (a row a unit).")] = None,
    delimiter: Annotated[str | None, _option("One character, 'tab' or 'space'.")] = None,
    decimal: Annotated[str | None, _option("The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _option("Such as cp1250.")] = None,
    sheet: Annotated[str | None, _option("The workbook's sheet.")] = None,
    origin: Annotated[str | None, _option("For dates: when the test began, or 'first'.")] = None,
    time_unit: Annotated[str, typer.Option(help="For dates: the unit to count time in.")] = "hours",
    day_first: Annotated[bool | None, _option("For dates such as 01/02/2024.", "--day-first/--month-first")] = None,
    save_fit: Annotated[Path | None, _option("Save the reported fit to this new JSON file.")] = None,
) -> None:
    """Compare models on a file of paths; report life, and each unit's remaining life."""
    import degradlib as dl
    from degradlib.analysis.settings import QUANTILES, parse_start

    if save_fit and save_fit.exists():
        raise DataError(f"{save_fit} already exists. Choose another name for --save-fit.")
    paths = dl.read_paths(
        file,
        unit=unit,
        time=time,
        value=value,
        stress=False if stress == "none" else stress,
        layout=layout,
        falling=falling,
        start=parse_start(start),
        transform=transform,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        origin=origin,
        time_unit=time_unit,
        day_first=day_first,
    )
    analysis = dl.analyze(
        paths,
        threshold,
        quantiles=quantile or QUANTILES,
        times=at,
        level=level,
        information=information,
        model=model,
        use=use,
        link=link,
        resolution=resolution,
    )
    text = analysis.to_json() if json else f"{analysis!r}\n"
    if save_fit:
        analysis.fit.save(save_fit)
    sys.stdout.write(text)


def serve(
    port: Annotated[int, typer.Option(help="The port on this computer.")] = 8501,
    browser: Annotated[bool, typer.Option(help="Open a browser.")] = True,
) -> None:
    """Serve the analysis as a page in your browser, on this computer only."""
    need_extra("streamlit", "app")
    settings = {
        "server.address": "127.0.0.1",
        "server.port": port,
        "server.headless": not browser,
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "server.maxUploadSize": 1000,
        "browser.gatherUsageStats": False,
        "client.toolbarMode": "minimal",
        "theme.primaryColor": "#0072B2",
    }
    page = Path(__file__).parents[1] / "app" / "main.py"
    flags = [f"--{name}={str(value).lower()}" for name, value in settings.items()]
    with subprocess.Popen([sys.executable, "-m", "streamlit", "run", str(page), *flags]) as server:
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        raise typer.Exit(server.wait())

"""The commands that analyse a user's file."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from degradlib.cli import lifetimes, specimens
from degradlib.cli.reading import Files, with_reading_flags
from degradlib.errors import DataError, need_extra


def _option(text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, show_default=False)


@with_reading_flags
def analyze(
    file: Files,
    options: dict[str, Any],
    threshold: Annotated[float | None, _option("The reading at which a unit has failed. Not for lifetimes.")] = None,
    json: Annotated[bool, _option("Print JSON in place of tables.", "--json")] = False,
    full: Annotated[bool, _option("Print every table, not only the first screen.", "--full")] = False,
    report: Annotated[Path | None, _option("Write the answer, pictures and tables to this new HTML file.")] = None,
    quantile: Annotated[list[float] | None, _option("A share failed to give the time for. Repeatable.")] = None,
    at: Annotated[list[float] | None, _option("A time to give the reliability at. Repeatable.")] = None,
    level: Annotated[float, typer.Option(help="The confidence of every interval.")] = 0.95,
    information: Annotated[str | None, _option("expected, hessian (the default), score or robust.")] = None,
    model: Annotated[str | None, _option("Report this model alone, named as in the ranking.")] = None,
    use: Annotated[list[float] | None, _option("The stress in service; twice for two. Default: the lowest.")] = None,
    link: Annotated[
        list[str] | None, _option("arrhenius (Celsius; the default), inverse-power or exponential; twice for two.")
    ] = None,
    resolution: Annotated[float | None, _option("The smallest rise that the gauge can show.")] = None,
    index_share: Annotated[
        float | None, _option("Specimens: the share of strength that the thermal index keeps.")
    ] = None,
    save_fit: Annotated[Path | None, _option("Save the reported fit to this new JSON file.")] = None,
) -> None:
    """Compare models on a file of paths, lifetimes or destructive specimens, and report life."""
    import degradlib as dl
    from degradlib import storage
    from degradlib.publish import analysis_page
    from degradlib.reading import as_sources, kind_of, read_kind

    for flag, target in {"--save-fit": save_fit, "--report": report}.items():
        _check_new(flag, target)
    if report and save_fit and report.resolve() == save_fit.resolve():
        raise DataError("Give --report and --save-fit different files.")
    sources = as_sources(file)
    kind = options.pop("kind", None) or kind_of(sources, options, threshold is not None)
    data = read_kind(kind, sources, options)
    question: dict[str, Any] = {
        "quantiles": quantile,
        "times": at,
        "level": level,
        "information": information,
        "model": model,
        "use": use[0] if use and len(use) == 1 else use,
        "link": link[0] if link and len(link) == 1 else link,
        "resolution": resolution,
    }
    question = {name: asked for name, asked in question.items() if asked not in (None, [])}
    if kind == "specimens":
        scale = {name: options.get(name) for name in ("falling", "transform")}
        analysis = specimens.analyze_file(data, threshold, index_share=index_share, **scale, **question)
    elif kind == "lifetimes":
        analysis = lifetimes.analyze_file(data, threshold, index_share=index_share, **question)
    elif index_share is not None:
        raise DataError("--index-share is for specimens, and the file holds paths.")
    elif threshold is None:
        raise DataError("The file holds paths. Give --threshold: the reading at which a unit has failed.")
    else:
        analysis = dl.analyze(data, threshold, **question)
    text = analysis.to_json() if json else f"{analysis_page.in_full(analysis) if full else analysis!r}\n"
    page = report and analysis_page.render(analysis, title=", ".join(each.name for each in file))
    if save_fit:
        analysis.fit.save(save_fit)
    if report and page:
        storage.write_text(report, page)
        print(f"Report: {report}", file=sys.stderr)
    sys.stdout.write(text)


def _check_new(flag: str, target: Path | None) -> None:
    """Refuse, before the work, a file that could not be written after it."""
    if target and target.exists():
        raise DataError(f"{target} already exists. Choose another name for {flag}.")
    if target and not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise DataError(f"{target.parent} is no folder that can be written in. Choose another place for {flag}.")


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

"""The command that analyses a user's file."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from degradlib.cli import outputs
from degradlib.cli.reading import Files, with_reading_flags
from degradlib.errors import DataError

_QUESTION = "What to ask"
_STRESS = "Accelerated tests"
_OUTPUT = "What to write"
_MODELS = "Models, for experts"

_FLAGS = {"quantiles": "--quantile", "times": "--at"}  # the arguments whose flags have other names
_ALSO_OF_THE_ANALYSIS = ("falling", "transform", "time_unit")  # reading options that some analyses take as well


def _option(panel: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, show_default=False, rich_help_panel=panel)


def _flag(name: str) -> str:
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def _given(**arguments: Any) -> dict[str, Any]:
    """The arguments that were typed. A repeatable flag that was typed once gives its one value."""
    typed = {name: value for name, value in arguments.items() if value not in (None, [])}
    return {name: value[0] if isinstance(value, list) and len(value) == 1 else value for name, value in typed.items()}


@with_reading_flags
def analyze(
    file: Files,
    options: dict[str, Any],
    threshold: Annotated[
        float | None, _option(_QUESTION, "The reading at which a unit has failed. Not for lifetimes.")
    ] = None,
    quantile: Annotated[
        list[float] | None, _option(_QUESTION, "A fraction failing to give the time for: 0.1 is B10. Repeatable.")
    ] = None,
    at: Annotated[list[float] | None, _option(_QUESTION, "A time to give the reliability at. Repeatable.")] = None,
    side: Annotated[
        str | None, _option(_QUESTION, "lower or upper for one-sided confidence bounds. Default: both.")
    ] = None,
    level: Annotated[float | None, _option(_QUESTION, "The confidence of every limit. Default: 0.95.")] = None,
    shape: Annotated[
        float | None, _option(_QUESTION, "Lifetimes: a known Weibull shape, for bounds from few failures or none.")
    ] = None,
    use: Annotated[
        list[float] | None, _option(_STRESS, "The use condition; twice for two stresses. Default: the lowest tested.")
    ] = None,
    link: Annotated[
        list[str] | None,
        _option(_STRESS, "The acceleration model: arrhenius (Celsius; the default), inverse-power or exponential."),
    ] = None,
    index_share: Annotated[
        float | None, _option(_STRESS, "Specimens: the fraction of strength retained at the thermal index.")
    ] = None,
    report: Annotated[Path | None, _option(_OUTPUT, "Write the report to this new HTML file.")] = None,
    title: Annotated[str | None, _option(_OUTPUT, "The report's title.")] = None,
    csv: Annotated[Path | None, _option(_OUTPUT, "Write each table as a CSV file in this new folder.")] = None,
    save_fit: Annotated[Path | None, _option(_OUTPUT, "Save the best single fit to this new JSON file.")] = None,
    full: Annotated[bool, _option(_OUTPUT, "Print every table, not only the first screen.", "--full")] = False,
    json: Annotated[bool, _option(_OUTPUT, "Print JSON in place of tables.", "--json")] = False,
    model: Annotated[str | None, _option(_MODELS, "Report this model alone, named as in the ranking.")] = None,
    method: Annotated[
        str | None, _option(_MODELS, "Lifetimes: profile for limits that are not calibrated for few failures.")
    ] = None,
    information: Annotated[str | None, _option(_MODELS, "expected, hessian (the default), score or robust.")] = None,
    resolution: Annotated[float | None, _option(_MODELS, "Paths: the smallest rise that the gauge can show.")] = None,
) -> None:
    """Estimate life from a file of degradation paths, lifetimes or destructive specimens."""
    from degradlib.analysis.base import BaseAnalysis
    from degradlib.analysis.groups import analyze_groups
    from degradlib.analysis.kinds import kind_for
    from degradlib.reading import as_sources, kind_of, read_kind

    outputs.check_new({"--report": report, "--csv": csv, "--save-fit": save_fit})
    if title is not None and report is None:
        raise DataError("--title names the report. Give --report too.")
    if options.get("by") and save_fit:
        raise DataError("A saved file holds one group. Leave out --by, or analyse that group's rows alone.")
    question = _given(
        threshold=threshold,
        quantiles=quantile,
        times=at,
        side=side,
        level=level,
        use=use,
        link=link,
        index_share=index_share,
        shape=shape,
        model=model,
        method=method,
        information=information,
        resolution=resolution,
    )
    sources = as_sources(file)
    holds = options.pop("kind", None) or kind_of(sources, options, threshold is not None)
    data = read_kind(holds, sources, options)
    grouped = isinstance(data, dict)
    kind = kind_for(next(iter(data.values())) if grouped else data)
    kind.check(question, _flag)
    question |= {name: options[name] for name in _ALSO_OF_THE_ANALYSIS if name in options and name in kind.options}
    analysis = analyze_groups(data, **question) if grouped else kind.analyze(data, **question)

    # Everything is worked out before anything is written, so that an error leaves no file behind.
    text = analysis.to_json() if json else f"{analysis.full() if full else analysis!r}\n"
    contents: dict[Path, outputs.Content] = {}
    if report:
        contents[report] = analysis.to_html(title)
    if csv:
        contents[csv] = analysis.to_csv()
    if save_fit and isinstance(analysis, BaseAnalysis):
        contents[save_fit] = analysis.fit.to_json()
    sys.stdout.write(text)
    sys.stdout.flush()
    outputs.write(contents)

"""The command that analyses a user's file."""

from pathlib import Path
from typing import Annotated, Any

from degradlib.cli import outputs
from degradlib.cli.outputs import option
from degradlib.cli.reading import Files, with_reading_flags
from degradlib.errors import DataError

_QUESTION = "What to ask"
_STRESS = "Accelerated tests"
_MODELS = "Models, for experts"

_FLAGS = {"quantiles": "--quantile", "times": "--at"}  # the arguments whose flags have other names
_ALSO_OF_THE_ANALYSIS = ("falling", "transform", "time_unit")  # reading options that some analyses take as well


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
        float | None, option(_QUESTION, "The reading at which a unit has failed. Not for lifetimes.")
    ] = None,
    quantile: Annotated[
        list[float] | None, option(_QUESTION, "A fraction failing to give the time for: 0.1 is B10. Repeatable.")
    ] = None,
    at: Annotated[list[float] | None, option(_QUESTION, "A time to give the reliability at. Repeatable.")] = None,
    side: Annotated[
        str | None, option(_QUESTION, "lower for the cautious one-sided bounds, or upper. Default: both.")
    ] = None,
    level: Annotated[float | None, option(_QUESTION, "The confidence of every limit. Default: 0.95.")] = None,
    shape: Annotated[
        float | None, option(_QUESTION, "Lifetimes: a known Weibull shape, for bounds from few failures or none.")
    ] = None,
    required_life: Annotated[
        float | None, option(_QUESTION, "The life that all but --quantile of the units must reach. Gives a verdict.")
    ] = None,
    use: Annotated[list[float] | None, option(_STRESS, "The use condition in the file's unit, once a stress.")] = None,
    activation_energy: Annotated[
        list[float] | None, option(_STRESS, "A known activation energy of life, in eV. One oven is then enough.")
    ] = None,
    exponent: Annotated[
        list[float] | None, option(_STRESS, "A known exponent of life in the inverse power model.")
    ] = None,
    link: Annotated[
        list[str] | None,
        option(_STRESS, "The acceleration model: arrhenius, inverse-power or exponential. Default: by quantity."),
    ] = None,
    index_share: Annotated[
        float | None, option(_STRESS, "Specimens: the fraction of strength retained at the thermal index.")
    ] = None,
    report: outputs.ReportFile = None,
    title: outputs.Title = None,
    csv: outputs.CsvFolder = None,
    save: Annotated[
        Path | None, option(outputs.PANEL, "Paths: save the analysis to this new JSON file, for degradlib predict.")
    ] = None,
    save_fit: Annotated[Path | None, option(outputs.PANEL, "Save the best single fit to this new JSON file.")] = None,
    full: outputs.Full = False,
    json: outputs.Json = False,
    model: Annotated[str | None, option(_MODELS, "Report this model alone, named as in the ranking.")] = None,
    method: Annotated[
        str | None, option(_MODELS, "Lifetimes: profile for limits that are not calibrated for few failures.")
    ] = None,
    information: Annotated[str | None, option(_MODELS, "expected, hessian (the default), score or robust.")] = None,
    resolution: Annotated[float | None, option(_MODELS, "Paths: the smallest rise that the gauge can show.")] = None,
) -> None:
    """Estimate life from a file of degradation paths, lifetimes or destructive specimens."""
    from degradlib.analysis.base import BaseAnalysis
    from degradlib.analysis.groups import analyze_groups
    from degradlib.analysis.kinds import kind_for
    from degradlib.analysis.paths.result import Analysis
    from degradlib.reading import as_sources, kind_of, read_kind

    wanted = outputs.Wanted(report, title, csv, full, json)
    wanted.check({"--save": save, "--save-fit": save_fit})
    if options.get("by") and (save or save_fit):
        raise DataError("A saved file holds one group. Leave out --by, or analyse that group's rows alone.")
    question = _given(
        threshold=threshold,
        quantiles=quantile,
        times=at,
        side=side,
        level=level,
        required_life=required_life,
        use=use,
        activation_energy=activation_energy,
        exponent=exponent,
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
    if save and kind.name != "paths":
        raise DataError(f"--save is for degradation paths. To keep a fit to {kind.name}, give --save-fit.")
    question |= {name: options[name] for name in _ALSO_OF_THE_ANALYSIS if name in options and name in kind.options}
    analysis = analyze_groups(data, **question) if grouped else kind.analyze(data, **question)
    saved: dict[Path, outputs.Content] = {}
    if save and isinstance(analysis, Analysis):
        saved[save] = analysis._saved.to_json()
    if save_fit and isinstance(analysis, BaseAnalysis):
        saved[save_fit] = analysis.fit.to_json()
    wanted.deliver(analysis, saved)

"""Write a release's samples and surface: ``PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/stored/make.py``.

They go to a new folder named for the release, and are never edited. All the data are simulated.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import numpy as np
import typer

import degradlib as dl
from degradlib import cli
from degradlib.analysis.paths.new_units import NewUnits
from degradlib.publish import parameters, sources


def specimens():
    time, stress = np.tile([0, 2, 6, 12], 6), np.repeat([50, 60, 70], 8)
    loss = 0.1 * np.exp((stress - 50) / 15) * np.sqrt(time)
    return dl.Specimens(time, np.exp(4.5 - loss + np.random.default_rng(0).normal(0, 0.1, 24)).round(1), stress)


def inspected():
    return dl.Lifetimes.between([0, 1, 2, 2.5, 3], [1, 2, 3, 2.5, np.inf], [2, 5, 6, 1, 9], entry=[0, 0, 1, 0, 0])


def fits():
    link, steps = dl.Arrhenius(20, 100), dl.StressSchedule([40, 100], [2.5])
    wear = dl.GammaProcess(log_rate=0, scale=0.1, stress_effect=1, spread=0.2, link=link)
    rising = wear.simulate([1, 2, 3, 4], 5, stress=steps, rng=0)
    batch = dl.InverseGaussianMixture(4, 1.5, 20, 0.3).simulate([1, 2], 12, rng=1)
    cell = dl.MarkerWiener(
        drifts=[2, 3], marker_drifts=[6, 9], variance=1.7, marker_variance=2.1, correlation=0.6, changes=[0.4]
    )
    marked = cell.simulate(20, end=0.7, rng=1)
    slow_steps = dl.StressSchedule([60, 100], [10])
    links = [link, dl.InversePower(1, 3)]
    twice = dl.WienerProcess(0, 0.1, stress_effect=(1, 0.5), link=links)
    conditions = np.array([[40, 1], [40, 3], [100, 1], [100, 3]] * 2)
    ovens = dl.AcceleratedLife("weibull", 4, 0.5, stress_effect=3, link=link)
    return {
        "AcceleratedLife": ovens.fit(ovens.simulate(30, 20, stress=[60, 80, 100] * 10, rng=0), "weibull", link),
        "AcceleratedLife-steps": ovens.fit(ovens.simulate(40, 30, stress=slow_steps, rng=0), "lognormal", link),
        "GeneralPath": dl.GeneralPath.fit(dl.LinearWiener(1, 0.2, 0, 0.1).simulate([1, 2, 3, 4], 8, rng=0), "line"),
        "Destructive": dl.Destructive.fit(specimens(), transform="log", power=0.5, link=dl.Arrhenius(25, 70)),
        "Weibull": dl.Weibull.fit(inspected()),
        "Lognormal": dl.Lognormal.fit(dl.Lognormal(2, 1).simulate(12, end=15, rng=0)),
        "WienerProcess-two-stresses": twice.fit(twice.simulate([1, 2], 8, stress=conditions, rng=0), link=links),
        "LinearWiener": dl.LinearWiener.fit(rising, "M0", None, link),
        "WienerProcess": dl.WienerProcess.fit(rising, link=dl.InversePower(20, 100), volatility="proportional"),
        "GammaProcess": dl.GammaProcess.fit(rising, link=link, random_effect=True),
        "InverseGaussianProcess": dl.InverseGaussianProcess.fit(rising, None, dl.Exponential(20, 100), resolution=0.01),
        "InverseGaussianMixture": dl.InverseGaussianMixture.fit(batch),
        "WienerMixture": dl.WienerMixture.fit(batch),
        "Lomax": dl.Lomax.fit(dl.Lifetimes([0.3, 1.1, 4, 9, 31, 90, 200], [1] * 6 + [0], count=[1] * 6 + [40])),
        "MarkerWiener": dl.MarkerWiener.fit(marked, [0.4]),
        "AcceleratedMarkerWiener": dl.AcceleratedMarkerWiener.fit(marked, [1200, 1400], [0.4], dl.Arrhenius(950, 1400)),
    }


def write_samples(out):
    made = fits()
    for name, fit in made.items():
        fit.save(out / f"fit-{name}.json")
    errors = {name: fit.summary()["se"].dropna().round(10).to_dict() for name, fit in made.items()}
    (out / "standard-errors.json").write_text(json.dumps(errors, indent=1) + "\n")
    costs = dl.BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.05, units=200)
    batch = dl.InverseGaussianMixture(2.7, 1.8, 18, 0.3)
    dl.plan_burn_in(batch, costs, [0.5, 1, 1.5, 2]).save(out / "burn-in-policy.json")
    (out / "analysis.json").write_text(dl.analyze(made["GammaProcess"].data, 20, model="gamma", use=20).to_json())
    forecast = dl.analyze(made["GeneralPath"].data, 6)
    (out / "forecast-analysis.json").write_text(forecast.to_json())
    saved = dl.load_analysis(forecast.save(out / "saved-forecast.json"))
    (out / "prediction.json").write_text(NewUnits(saved, saved.paths, within=2).to_json())
    (out / "life-test-analysis.json").write_text(dl.analyze_lifetimes(made["AcceleratedLife"].data, use=20).to_json())
    groups = {name: made[name].data for name in ("Weibull", "Lognormal")}
    (out / "group-analysis.json").write_text(dl.analyze_groups(groups, model="Weibull").to_json())
    (out / "lifetime-analysis.json").write_text(dl.analyze_lifetimes(inspected(), model="Weibull").to_json())
    (out / "specimen-analysis.json").write_text(
        dl.analyze_specimens(specimens(), 40, use=25, transform="log").to_json()
    )
    try:
        cli.main(f"sweep coverage -g seed 1,2 -p replicates 5 -p bootstrap_replicates 39 --out {out / 'sweep'}".split())
    except SystemExit as stop:
        assert not stop.code
    for file in (*out.rglob("*.html"), *out.rglob("*.ipynb")):
        file.unlink()


def arguments(thing):
    """A signature as text, with ``=`` after each optional argument; None for what cannot be called."""
    if not (inspect.isroutine(inspect.unwrap(thing)) or inspect.isclass(thing)) or thing.__module__ is None:
        return None
    try:
        given = list(inspect.signature(thing).parameters.values())
    except ValueError:
        return None
    words = [f"{p.name}{'=' * (p.default is not p.empty)}" for p in given if p.kind == p.POSITIONAL_OR_KEYWORD]
    named = [f"{p.name}{'=' * (p.default is not p.empty)}" for p in given if p.kind == p.KEYWORD_ONLY]
    return " ".join(words + ["*"] * bool(named) + named)


def used_by_notebook(chapter):
    """The dotted names that a notebook imports from the library, or reaches through a module."""
    code = "\n".join("".join(cell["source"]) for cell in sources.cells(chapter) if cell["cell_type"] == "code")
    nodes, known = list(ast.walk(ast.parse(code))), {"dl": "degradlib"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("degradlib"):
            importlib.import_module(node.module)
            known |= {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
    yield from known.values()
    for node in nodes:
        if isinstance(node, ast.Attribute):
            head, *rest = ast.unparse(node).split(".")
            if head in known and rest[0].isidentifier() and inspect.ismodule(pkgutil.resolve_name(known[head])):
                yield f"{known[head]}.{rest[0]}"


def surface():
    own = [name for name, x in vars(dl.datasets).items() if getattr(x, "__module__", "") == dl.datasets.__name__]
    names = {f"degradlib.{name}" for name in dl.__all__} | {f"degradlib.plots.{name}" for name in dl.plots.__all__}
    names |= {f"degradlib.datasets.{name}" for name in own if not name.startswith("_")}
    names |= {name for chapter in sources.CHAPTERS for name in used_by_notebook(chapter)}
    calls, members = {}, {}
    samples = {type(data): data for data in (dl.Paths([1], [1], [1]), dl.Lifetimes([1], [1]), dl.Specimens([1], [1]))}
    for name in sorted(names):
        thing = pkgutil.resolve_name(name)
        calls[name] = arguments(thing) if hasattr(thing, "__module__") else None
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            public = sorted({x for x in (*dir(samples.get(thing, thing)), *fields) if not x.startswith("_")})
            members[name] = " ".join(public)
            methods = [x for x in public if inspect.isfunction(f := getattr(thing, x, None)) or inspect.ismethod(f)]
            calls |= {f"{name}.{method}": arguments(getattr(thing, method)) for method in methods}
    commands = typer.main.get_command(cli.app).commands
    return {
        "calls": calls,
        "members": members,
        "flags": {
            name: " ".join(flag for p in command.params for flag in p.opts + p.secondary_opts if flag.startswith("-"))
            for name, command in commands.items()
        },
        "parameters": {
            chapter: {name: parameter.default for name, parameter in parameters.declared(chapter).items()}
            for chapter in sources.CHAPTERS
        },
    }


if __name__ == "__main__":
    folder = Path(__file__).parent / dl.__version__
    folder.mkdir()
    (folder / "surface.json").write_text(json.dumps(surface(), indent=1) + "\n")
    write_samples(folder)

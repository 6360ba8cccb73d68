"""The two promises: what a release stored opens whole, and what it named keeps working."""

import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import pytest
import typer

import degradlib as dl
from degradlib import cli, storage
from degradlib.analysis.paths.new_units import NewUnits
from degradlib.publish import parameters, sources

RELEASES = sorted(surface.parent for surface in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def stored(file):
    return json.loads(file.read_text())


def recorded(part):
    """Each entry of one part of the public surface, in every release."""
    return [
        pytest.param(name, entry, id=f"{folder.name}-{name}")
        for folder in RELEASES
        for name, entry in stored(folder / "surface.json")[part].items()
    ]


def samples(pattern):
    return [pytest.param(file, id=f"{folder.name}-{file.stem}") for folder in RELEASES for file in folder.glob(pattern)]


def lost(old, new, place="", *, values=True):
    """The places in the old JSON that the new lacks, or with ``values`` has changed. The new may hold more."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            found
            for key in old.keys() - {"format_version"}
            for found in (
                lost(old[key], new[key], f"{place}/{key}", values=values) if key in new else [f"{place}/{key}"]
            )
        ]
    if isinstance(old, list) and isinstance(new, list) and (len(old) == len(new) or not values):
        return [found for pair in zip(old, new, strict=False) for found in lost(*pair, place, values=values)]
    if not values:
        return [place] * (isinstance(old, dict | list) and type(old) is not type(new))
    return [place] * (new != (pytest.approx(old, rel=1e-4) if isinstance(old, float) else old))


@pytest.mark.parametrize("file", samples("fit-*.json"))
def test_a_released_fit_of_every_model_opens_whole(file):
    name = file.stem.removeprefix("fit-")
    fit = dl.load_fit(file)
    assert type(fit.model) is getattr(dl, name.partition("-")[0])
    assert not lost(stored(file), json.loads(fit.to_json()))
    assert fit.model.loglik(fit.data) == pytest.approx(fit.loglik, abs=1e-8)
    assert fit.refit(fit.data).loglik == pytest.approx(fit.loglik, abs=1e-6)
    errors = stored(file.with_name("standard-errors.json"))[name]
    assert fit.summary()["se"].dropna().to_dict() == pytest.approx(errors, rel=1e-3)


def test_a_released_policy_opens_whole_and_at_the_same_price(release):
    policy = dl.BurnInPolicy.load(release / "burn-in-policy.json")
    assert not lost(stored(release / "burn-in-policy.json"), json.loads(policy.to_json()))


def data_of(release, model):
    return dl.load_fit(release / f"fit-{model}.json").data


# For each stored analysis: how it was made, and the entries whose numbers still hold.
ANALYSES = {
    "analysis": (
        lambda release: dl.analyze(data_of(release, "GammaProcess"), 20, model="gamma", use=20),
        ("parameters", "quantiles", "reliability", "remaining"),
    ),
    "forecast-analysis": (lambda release: dl.analyze(data_of(release, "GeneralPath"), 6), ()),
    "lifetime-analysis": (
        lambda release: dl.analyze_lifetimes(data_of(release, "Weibull"), model="Weibull"),
        ("ranking", "leaders"),
    ),
    "life-test-analysis": (
        lambda release: dl.analyze_lifetimes(data_of(release, "AcceleratedLife"), use=20),
        ("ranking", "leaders"),
    ),
    "group-analysis": (
        lambda release: dl.analyze_groups(
            {name: data_of(release, name) for name in ("Weibull", "Lognormal")}, model="Weibull"
        ),
        ("quantiles", "ratios", "reliability"),
    ),
    "specimen-analysis": (
        lambda release: dl.analyze_specimens(data_of(release, "Destructive"), 40, use=25, transform="log"),
        ("parameters", "constants"),
    ),
}


@pytest.mark.parametrize("file", samples("*analysis.json"))
def test_a_program_that_reads_a_released_analysis_finds_every_entry_in_a_new_one(file):
    analyze, unchanged = ANALYSES[file.stem]
    old = stored(file)
    new = json.loads(analyze(file.parent).to_json())
    assert storage.load(file, new["format"].removeprefix("degradlib."), new["format_version"]) == old
    named_by_model = {name: {} for name in ("left_out", "weights") if name in old}
    assert not lost(old | named_by_model, new, values=False)
    for table in unchanged:
        assert not lost(old[table], new[table], table)


@pytest.mark.parametrize("file", samples("saved-forecast.json"))
def test_a_released_saved_analysis_opens_whole_and_says_if_it_predicts_by_a_corrected_method(file):
    saved = dl.load_analysis(file)
    assert not lost(stored(file), json.loads(saved.to_json()))
    old = stored(file.with_name("prediction.json"))
    new = json.loads(NewUnits(saved, saved.paths, old["within"]).to_json())
    assert not lost(old, new, values=False)
    is_older = file.parent.name == "0.3.0"
    assert ("other-method" in new["caution_codes"]) == ("corrected method, version 2" in repr(saved)) == is_older
    if is_older:
        with pytest.warns(dl.DegradlibWarning, match="saved under version 1"):
            saved.predict(saved.paths)
    lives = [{row["unit"]: row["remaining"] for row in each["remaining"]} for each in (old, new)]
    assert lives[1] == pytest.approx(lives[0], rel=1e-3)


def test_released_results_give_their_parameters_back(release):
    name = "sweep/point-1/results.json"
    assert parameters.from_file("coverage", release / name) == stored(release / name)["parameters"]


def test_a_released_sweep_is_never_mixed_with_new_code_and_is_gathered_whole_by_its_own(
    release, cli, tmp_path, monkeypatch
):
    def contents(folder):
        return {file.relative_to(folder): file.read_text() for file in folder.rglob("*.*")}

    folder = shutil.copytree(release / "sweep", tmp_path / "sweep")
    words = "sweep coverage -g seed 1,2 -p replicates 5 -p bootstrap_replicates 39 --out".split()  # noqa: SIM905
    monkeypatch.setattr(sources, "versions", lambda: {"degradlib": "a later release"})
    status, _, error = cli(*words, folder)
    assert status == 1 and "library" in error
    assert contents(folder) == contents(release / "sweep")
    prints = stored(release / "sweep/sweep.json")["fingerprints"]
    monkeypatch.setattr(sources, "fingerprint", lambda chapter, given: prints[given["seed"] - 1])
    (folder / "sweep.csv").unlink()
    assert cli(*words, folder)[0] == 0
    found = {name: text.lstrip("\ufeff") for name, text in contents(folder).items()}
    assert found == {name: text.lstrip("\ufeff") for name, text in contents(release / "sweep").items()}


def broken_calls(thing, released):
    """Why a call that the released arguments allowed would now fail, or mean something else."""
    by_position, _, by_name = (part.split() for part in released.partition("*"))
    signature, names = inspect.signature(thing), [word.rstrip("=") for word in by_position]
    every = {word.rstrip("="): word for word in by_position + by_name}
    try:
        signature.bind(**every)
        signature.bind(**{name: word for name, word in every.items() if name == word})
        bound = signature.bind_partial(*names).arguments
    except TypeError as error:
        return str(error)
    return "" if list(bound) == names else f"the order is now {list(bound)}"


def test_every_released_name_takes_its_released_arguments(release):
    problems = {}
    for name, released in stored(release / "surface.json")["calls"].items():
        try:
            thing = pkgutil.resolve_name(name)
        except (AttributeError, ImportError):
            problems[name] = "gone"
        else:
            if released is not None and (why := broken_calls(thing, released)):
                problems[name] = why
    assert not problems


@pytest.mark.parametrize(
    "changed",
    [
        lambda a, b=0: 0,
        lambda b=0, a=0, *, c=0: 0,
        lambda a, b, *, c=0: 0,
        lambda a, *, b=0, c=0: 0,
        lambda a, b=0, *, c=0, d: 0,
    ],
)
def test_the_guard_sees_an_argument_dropped_moved_or_made_compulsory(changed):
    assert broken_calls(changed, "a b= * c=")
    assert not broken_calls(lambda a, b=0, c=0, d=0: 0, "a b= * c=")


@pytest.mark.parametrize(("name", "members"), recorded("members"))
def test_every_released_member_is_there(name, members):
    kind = pkgutil.resolve_name(name)
    examples = (dl.Paths([1], [1], [1]), dl.Lifetimes([1], [1]), dl.Specimens([1], [1]))
    sample = {type(data): data for data in examples}.get(kind, kind)
    assert not set(members.split()) - {*dir(sample), *getattr(kind, "__dataclass_fields__", ())}


@pytest.mark.parametrize(("command", "flags"), recorded("flags"))
def test_every_released_flag_is_there(command, flags):
    options = typer.main.get_command(cli.app).commands[command].params
    assert not set(flags.split()) - {flag for option in options for flag in option.opts + option.secondary_opts}


@pytest.mark.parametrize(("chapter", "defaults"), recorded("parameters"))
def test_every_released_notebook_parameter_still_takes_its_released_default(chapter, defaults):
    assert parameters.check(chapter, defaults) == defaults

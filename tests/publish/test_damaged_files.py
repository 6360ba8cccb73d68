"""Whatever is done to a stored file, it opens as something usable or is refused in one line."""

import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import degradlib as dl
from degradlib import storage
from degradlib.publish import parameters, run, sources, sweep

RELEASE = Path(__file__).parents[1] / "stored" / "0.1.0"
ODD = [None, True, "", "x", "inf", -1, 0, 0.37, 1e308, 10**400, float("nan"), [], {}, [[1]], {"class": "x"}, ["a", 1]]


def damaged(text, rng):
    """The file cut short, with a byte changed, or with one entry removed, misspelt, replaced or buried."""
    content, how = text.encode(), rng.integers(8)
    place = rng.integers(len(content) - 2)
    if how < 2:
        return content[:place] + (bytes([rng.integers(256)]) + content[place + 1 :]) * int(how)
    parent = document = json.loads(text)
    while True:
        keys = list(parent) if isinstance(parent, dict) else range(len(parent))
        key = keys[rng.integers(len(keys))]
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.75):
            break
        parent = parent[key]
    if how == 2:
        del parent[key]
    elif how == 3 and isinstance(parent, dict):
        parent[key[:-1] + "_"] = parent.pop(key)
    else:
        parent[key] = "BURIED" if how == 4 else ODD[rng.integers(len(ODD))]
    depth = int(rng.choice([3, 80, 5000]))
    return json.dumps(document).replace('"BURIED"', "[" * depth + "]" * depth).encode()


def survives(original, target, use, trials):
    refused, rng = 0, np.random.default_rng(0)
    for _ in range(trials):
        target.write_bytes(damaged(original, rng))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", dl.DegradlibWarning)
                use(target)
        except (dl.DataError, FileExistsError) as error:
            assert "\n" not in str(error) and len(str(error)) < 1000 and target.parent.name in str(error)
            refused += 1
    return refused / trials


def fits():
    lives = dl.Lifetimes.between([0, 2, 3, 5, 8], [2, 4, 3, 7, np.inf], [3, 2, 2, 1, 30], [0, 0, 1, 0, 1])
    yield pytest.param(lambda: dl.Weibull.fit(lives, limited=True).to_json(), id="Weibull")
    yield from (pytest.param(file.read_text, id=file.stem) for file in sorted(RELEASE.glob("fit-*.json")))


@pytest.mark.parametrize("text", list(fits()))
def test_a_fit(text, tmp_path):
    def use(file):
        fit = dl.load_fit(file)
        assert fit.model.loglik(fit.data) == pytest.approx(fit.loglik, abs=1e-4)
        assert set(fit.boundary) <= set(fit.free) <= set(fit.model.parameters())
        assert all(isinstance(note, str) for note in fit.notes)

    assert survives(text(), tmp_path / "fit.json", use, 120) > 0.6


def test_a_policy(tmp_path):
    def use(file):
        policy = dl.BurnInPolicy.load(file)
        assert np.isfinite(policy.performance()).all() and repr(policy)

    assert survives((RELEASE / "burn-in-policy.json").read_text(), tmp_path / "policy.json", use, 300) > 0.6


def test_a_policy_under_a_wiener_mixture(tmp_path):
    def use(file):
        policy = dl.BurnInPolicy.load(file)
        assert np.isfinite(policy.performance()).all() and repr(policy)

    model = dl.WienerMixture(0.03, 0.01, 0.15, 0.02, 0.02, 0.08)
    policy = dl.plan_burn_in(model, dl.BurnInCosts(80, 1500, 0.02), [16, 48, 96])
    text = replace(policy, read_options={"time_unit": "hours", "falling": True, "start": 1.0}).to_json()
    assert survives(text, tmp_path / "policy.json", use, 400) > 0.6


def test_an_edited_policy_is_priced_afresh_and_says_so(tmp_path):
    stored = json.loads((RELEASE / "burn-in-policy.json").read_text())
    stored["costs"]["escape"] *= 2
    (tmp_path / "policy.json").write_text(json.dumps(stored))
    with pytest.warns(dl.DegradlibWarning, match="as it stands it costs"):
        assert dl.BurnInPolicy.load(tmp_path / "policy.json").cost > stored["cost"]


def test_results(tmp_path):
    text = (RELEASE / "sweep" / "point-1" / "results.json").read_text()
    assert survives(text, tmp_path / "results.json", lambda file: parameters.from_file("coverage", file), 200) > 0.3


def test_an_analysis(tmp_path):
    text = (RELEASE / "analysis.json").read_text()
    assert survives(text, tmp_path / "analysis.json", lambda file: storage.load(file, "analysis", 1), 100) > 0.2


@pytest.mark.parametrize("name", ["sweep.json", "point-1/results.json"])
def test_a_sweep(name, tmp_path, monkeypatch):
    folder, stored = (
        shutil.copytree(RELEASE / "sweep", tmp_path / "sweep"),
        json.loads((RELEASE / "sweep/sweep.json").read_text()),
    )
    whole = {"results.json": (folder / "point-1" / "results.json").read_text()}
    monkeypatch.setattr(sources, "fingerprint", lambda chapter, given: stored["fingerprints"][given["seed"] - 1])
    monkeypatch.setattr(run, "produce", lambda chapter, given: whole)

    def use(_):
        assert sweep.sweep("coverage", {"seed": [1, 2]}, stored["parameters"], folder)["seed"].tolist() == [1, 2]

    refused = survives((folder / name).read_text(), folder / name, use, 80)
    assert refused > 0.9 if name == "sweep.json" else refused == 0

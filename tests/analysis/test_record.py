"""Every option of a call is recorded in every output, and the record gives the same answer again."""

import html
import inspect
import json

import numpy as np
import pytest

import degradlib as dl
from degradlib.analysis.kinds import KINDS

LINK = dl.InversePower(25, 70)
STRESS = np.repeat([50.0, 60, 70], 16)
ASKED = {"quantiles": [0.05, 0.2], "times": [30, 900], "level": 0.8, "side": "lower", "use": 30, "link": "exponential"}
ASKED |= {"required_life": 20, "activation_energy": None, "exponent": None}

# For each kind: its data, and a value other than the default for each of its own options.
CASES = {
    "paths": (
        lambda: dl.GammaProcess(-1.5, 0.1, stress_effect=2, link=LINK).simulate(
            [1, 2, 3], 12, stress=STRESS[::4], rng=0
        ),
        {"threshold": 6, "information": "robust", "model": "gamma", "resolution": 0.01, "also": [dl.WienerProcess]},
    ),
    "lifetimes": (
        lambda: dl.AcceleratedLife("weibull", 7, 0.5, stress_effect=3, link=LINK).simulate(48, stress=STRESS, rng=2),
        {"shape": 2, "model": "Weibull", "method": "profile", "time_unit": "days"},
    ),
    "specimens": (
        lambda: dl.Destructive(4.5, -4.3, 0.1, stress_effect=3.2, power=0.5, transform="log", link=LINK).simulate(
            np.tile([0.0, 2, 6, 16], 12), STRESS, rng=1
        ),
        {
            "threshold": 40,
            "information": "score",
            "model": "sqrt, line, root time",
            "transform": "sqrt",
            "falling": True,
            "index_share": 0.6,
        },
    ),
}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_every_option_reaches_every_output_and_a_rerun_gives_the_same_answer(kind):
    make, own = CASES[kind.name]
    data, given = make(), ASKED | own
    assert given.keys() == set(kind.options)
    analysis = kind.analyze(data, **given)
    assert analysis.options == given
    written = json.loads(analysis.to_json())["options"]
    given = {name: option for name, option in given.items() if option is not None}
    assert written.keys() == given.keys()
    for output in (repr(analysis.full()), html.unescape(analysis.to_html()), analysis.to_csv()["record.csv"]):
        assert not [name for name in given if f"Option '{name}'" not in output]
    classes = {"also": given["also"]} if "also" in given else {}  # a file names a class, and never imports it
    assert kind.analyze(data, **written | classes).to_json() == analysis.to_json()


def test_known_constants_are_recorded_so_that_they_can_be_given_again():
    lives = dl.Lifetimes([400, 1000], [1, 0], [2, 50], stress=[(125, 7)] * 2)
    analysis = dl.analyze_lifetimes(lives, use=(85, 5), activation_energy=0.7, exponent=2)
    written = json.loads(analysis.to_json())["options"]
    assert (written["use"], written["activation_energy"], written["exponent"]) == ([85, 5], 0.7, 2)
    assert dl.analyze_lifetimes(lives, **written).to_json() == analysis.to_json()


def test_groups_pass_every_option_on_and_record_it():
    make, own = CASES["lifetimes"]
    groups = {"A": make(), "B": make()}
    comparison = dl.analyze_groups(groups, **ASKED | own)
    alone = dl.analyze_lifetimes(groups["A"], **ASKED | own)
    assert comparison.analyses["A"].to_json() == alone.to_json()
    written = json.loads(comparison.to_json())["options"]
    assert dl.analyze_groups(groups, **written).to_json() == comparison.to_json()


def test_the_recorded_functions_keep_their_signatures():
    assert list(inspect.signature(dl.analyze).parameters)[:2] == ["paths", "threshold"]
    assert dl.analyze_lifetimes(lives=dl.Weibull(1, 2).simulate(9, rng=0)).options["level"] == 0.95

"""The report that is handed on: four printed pages at most, in words that a customer can read."""

import re

import numpy as np
import pytest

import degradlib as dl

LINK = dl.Arrhenius(70, 155)


def resistors():
    truth = dl.LinearWiener(0.0022, 0.00033, 0.002, 0.008, power=0.5, stress_effect=3, link=LINK)
    paths = truth.simulate([50, 250, 500, 1000], 30, stress=[100, 125, 155] * 10, rng=0)
    return dl.analyze(paths, 1, use=70, model="M0, power time", required_life=50_000)


def specimens():
    truth = dl.Destructive(4.5, -4.3, 0.1, stress_effect=3.2, power=0.5, transform="log", link=dl.Arrhenius(25, 70))
    aged = truth.simulate(np.tile([0.0, 2, 6, 16], 12), np.repeat([50.0, 60, 70], 16), rng=1)
    return dl.analyze_specimens(aged, 40, use=25, transform="log")


def life_test():
    truth = dl.AcceleratedLife("weibull", 9, 0.5, stress_effect=3, link=LINK)
    return dl.analyze_lifetimes(truth.simulate(30, 2000, stress=[100, 125, 155] * 10, rng=0), use=70)


KINDS = {
    "paths": lambda: dl.analyze(dl.LinearWiener(1, 0.15, 0.2).simulate([1, 2, 3, 4], 40, rng=0), 6),
    "accelerated paths": resistors,
    "specimens": specimens,
    "life test": life_test,
    "groups": lambda: dl.analyze_groups(
        {f"lot {seed}": dl.Weibull(100, 2).simulate(5 + seed % 6, rng=seed) for seed in range(12)}, model="Weibull"
    ),
}


@pytest.mark.parametrize("analyze", KINDS.values(), ids=KINDS)
def test_every_kind_prints_on_four_pages_at_most(page, analyze):
    page.set_content(analyze().to_html())
    assert 1 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) <= 4


def test_a_test_under_stress_has_its_plot_and_one_activation_energy_and_keeps_the_rest_for_the_full_report():
    analysis = resistors()
    short = analysis.to_html()
    of_wear, of_life = analysis.constants["estimate"]
    assert "Life-stress plot" in short and f"<td>{of_life:.3g}</td>" in short and f"<td>{of_wear:.3g}</td>" not in short
    assert "Remaining useful life" not in short and "Remaining useful life" in repr(analysis.full())
    assert "remaining.csv" in analysis.to_csv()
    assert short.index("is called &#x27;M0, power time") < short.index("<h2")


def test_a_boundary_is_explained_at_the_end_in_plain_words():
    analysis = dl.analyze(dl.LinearWiener(1, 0, 0.2).simulate([1, 2, 3, 4], 8, rng=1), 6, model="M0")
    assert analysis.fit.boundary and "boundary" in [caution.code for caution in analysis.cautions]
    short = analysis.to_html()
    assert "boundary" not in short and short.index("at the edge of their range") > short.index("Notes on the model")


def test_use_at_the_top_stress_is_not_said_to_run_backwards():
    lives = life_test().lives
    assert "slower-under-stress" not in [each.code for each in dl.analyze_lifetimes(lives, use=155).cautions]
    swapped = dl.Lifetimes(lives.time, lives.failed, stress=255 - lives.stress)
    assert "slower-under-stress" in [each.code for each in dl.analyze_lifetimes(swapped, use=155).cautions]

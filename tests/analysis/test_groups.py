import json
import pickle

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.analysis.groups import ratio_limits


def lives(scale, seed, units=40):
    return dl.Weibull(scale, 2.5).simulate(units, rng=seed)


@pytest.fixture(scope="module")
def suppliers():
    groups = {"A": lives(1000, 0), "<b>B</b>": lives(3000, 1), "=C": dl.Lifetimes([500], [0], [20])}
    return dl.analyze_groups(groups, quantiles=0.1, times=800)


def test_each_group_gets_its_own_analysis(suppliers):
    alone = dl.analyze_lifetimes(lives(1000, 0), quantiles=0.1).quantiles.loc[0.1]
    assert suppliers.quantiles.loc[("A", 0.1)].tolist() == alone[["life", "lower", "upper"]].tolist()
    assert list(suppliers.ratios.index) == [("<b>B</b>", "A", 0.1)]
    ratio = suppliers.quantiles["life"]["<b>B</b>", 0.1] / alone["life"]
    assert suppliers.ratios["ratio"].tolist() == pytest.approx([ratio])
    assert f"is {ratio:.3g} times that of A" in suppliers.answer and "Reliability at 800" in suppliers.answer


def test_a_group_with_no_failures_has_a_bound_and_a_caution(suppliers):
    assert np.isnan(suppliers.quantiles["life"]["=C", 0.1])
    assert any(each.code == "no-model" and each.startswith("For =C") for each in suppliers.cautions)


def test_every_output_holds_every_group_as_text(suppliers):
    page = suppliers.to_html(full=True)
    assert "<b>B" not in page and "&lt;b&gt;B" in page and page.count("<figure>") == 3
    assert "\n'=C," in suppliers.to_csv()["quantiles.csv"] and "group-2-ranking.csv" in suppliers.to_csv()
    stored = json.loads(pickle.loads(pickle.dumps(suppliers)).to_json())
    assert stored["analyses"]["A"]["answer"] == suppliers.analyses["A"].answer and len(stored["ratios"]) == 1
    assert all(caution in repr(suppliers) for caution in suppliers.cautions)


def test_the_plot_draws_each_groups_fraction_failing(suppliers):
    ax = dl.plots.groups(suppliers.analyses)
    for line, name in zip(ax.lines, ("A", "<b>B</b>"), strict=True):
        time, failing = line.get_xydata().T
        assert failing == pytest.approx(suppliers.analyses[name].fit.model.cdf(time), abs=0.005)


def test_for_normal_log_lives_the_ratios_limits_are_the_usual_ones():
    def life(value, se):
        return pd.Series({"life": value, "lower": value * np.exp(-2 * se), "upper": value * np.exp(2 * se)})

    assert ratio_limits(life(30, 0.3), life(10, 0.4)) == pytest.approx([3, 3 / np.e, 3 * np.e])
    skewed = pd.Series({"life": 10, "lower": 10, "upper": 20})
    assert ratio_limits(life(30, 0), skewed) == pytest.approx([3, 1.5, 3])


def test_the_ratios_interval_covers_as_it_promises():
    def held(rng):
        rows = []
        for scale in (3000, 1000):
            found = dl.Weibull.fit(lives(scale, rng)).quantile(0.1, level=0.8, method="wald")
            rows.append(pd.Series({"life": found.value, "lower": found.lower, "upper": found.upper}))
        _, lower, upper = ratio_limits(*rows)
        return lower < 3 < upper

    assert np.mean(dl.replicate(held, 300, rng=0).values) == pytest.approx(0.8, abs=3 * np.sqrt(0.16 / 300))


def test_a_group_that_cannot_be_fitted_does_not_stop_the_rest():
    wear = dl.LinearWiener(1, 0.1, 0.2).simulate([1, 2, 3], 6, rng=0)
    past = dl.Paths(wear.unit, wear.time, wear.value + 50, start=50)
    found = dl.analyze_groups({"good": wear, "twin": wear, "past": past}, 10, model="M2", side="lower")
    assert list(found.analyses) == ["good", "twin"] and found.cautions[0].code == "group-left-out"
    assert "do not show that it is the longer" in found.answer and np.isinf(found.ratios["upper"]).all()
    with pytest.raises(dl.DataError, match="No group could be analysed"):
        dl.analyze_groups({"past": past}, 10)


def test_groups_at_different_stresses_are_cautioned():
    wear = dl.LinearWiener(1, 0.1, 0.2).simulate([1, 2, 3], 6, rng=0)
    ovens = {name: dl.Paths(wear.unit, wear.time, wear.value, heat) for name, heat in (("A", 50), ("B", 80))}
    assert dl.analyze_groups(ovens, 4, model="M2").cautions[0].code == "groups-at-different-stresses"


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        ({}, {}, "by name"),
        ({"A": lives(1, 0), "B": dl.Paths([1], [1], [1])}, {}, "one kind"),
        ({"A": lives(1, 0)}, {"threshold": 3}, "these data are lifetimes"),
        ({"A": dl.Paths([1], [1], [1])}, {}, "Give 'threshold'"),
        ({1: lives(1, 0), "1": lives(1, 1)}, {}, "read alike"),
    ],
)
def test_bad_requests(groups, options, message):
    with pytest.raises(dl.DataError, match=message):
        dl.analyze_groups(groups, **options)

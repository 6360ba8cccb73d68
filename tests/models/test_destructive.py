import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import degradlib as dl
from degradlib.data.specimens import Specimens
from degradlib.models.destructive.model import Destructive

LINK = dl.Arrhenius(use=25, top=70)
TIME = np.repeat([0.0, 2, 6, 16, 2, 6, 16, 1, 4, 12], 6)
CELSIUS = np.repeat([50.0, 60, 70], [24, 18, 18])
CLOCK = {"stress_effect": 3.0, "power": 0.6, "link": LINK}
MODELS = {
    "log line": Destructive(4.5, -4.3, 0.12, transform="log", **CLOCK),
    "rising root": Destructive(3, -3, 0.2, transform="sqrt", falling=False, **CLOCK),
    "saturating": Destructive(90, -3.4, 2, shape="saturating", depth=60, **CLOCK),
    "log-logistic": Destructive(90, -3.6, 3, shape="log-logistic", batch_sd=4, **CLOCK),
    "rising logistic": Destructive(1, -3, 0.1, shape="log-logistic", transform="log", falling=False, **CLOCK),
    "box-cox": Destructive(0.5, -4.2, 0.08, transform="box-cox", box_cox=0.3, reference=50, **CLOCK),
}
THRESHOLDS = dict(zip(MODELS, [40, 20, 33, 45, 6, 40], strict=True))


def refit(model, data, **options):
    options = {"shape": model.shape, "batch": model.batch_sd is not None} | options
    return Destructive.fit(data, model.transform, None, model.link, **options)


def capped(data, share=0.75):
    cap = np.quantile(data.value, share)
    return data.with_values(np.minimum(data.value, cap), data.value > cap)


def public(name):
    file = Path(os.environ.get("DEGRADLIB_DATA", "absent")) / ".." / "accelerated" / "data" / f"{name}.csv"
    if not file.exists():
        pytest.skip(f"the public file {name}.csv is not in ../accelerated/data beside DEGRADLIB_DATA")
    return pd.read_csv(file)


def test_bond_b_gives_the_estimates_of_smrd(need):
    need("AdhesiveBondB.csv")
    fit = Destructive.fit(dl.datasets.adhesive_bond_b(), transform="log", power=0.5, link=LINK)
    model = fit.model
    assert fit.loglik == pytest.approx(-288.8439, abs=5e-5)
    found = model.baseline, model.rate(50), LINK.constant(model.stress_effect), model.sigma
    assert found == pytest.approx((4.471284, 0.1024746, 0.636423, 0.157955), abs=1e-6)
    assert model.life(40).ppf([0.01, 0.1]) == pytest.approx([757.42, 1479.7], rel=3e-5)
    assert fit.estimate(lambda m: m.life(40).ppf(0.01), scale="log")[2:] == pytest.approx((290.5, 1975.0), abs=0.05)


@pytest.mark.parametrize(
    ("name", "share", "loglik", "rho", "index", "se"),
    [
        ("bond_b", 0.7, -288.9057, 0, 25.621, 3.098),
        ("seal_strength", 0.7, -555.0169, 0.7304, 56.711, 28.15),
        ("polymer_y", 0.8, -164.2464, 0.0145, 13.725, 2.60),
    ],
)
def test_thermal_indices_agree_with_addt(name, share, loglik, rho, index, se):
    table = public(f"addt_{name}")
    data = Specimens(table["hours"], table["response"], table["celsius"])
    fit = Destructive.fit(data, None, None, dl.Arrhenius(25, 100), shape="log-logistic", batch=True)
    assert (fit.loglik, fit.model.rho) == pytest.approx((loglik, rho), abs=1e-4)
    assert fit.on_boundary == (rho == 0)
    found = fit.estimate(lambda model: model.thermal_index(share, 100_000))
    assert found.value == pytest.approx(index, abs=0.01)  # ADDT puts zero Celsius 0.01 kelvin higher
    assert found.se == pytest.approx(se, rel=2e-3)


def test_formulation_k_levels_off_and_bond_c_has_two_stresses():
    k, c = public("formulation_k"), public("adhesive_bond_c")
    fit = Destructive.fit(Specimens(k["weeks"], k["newtons"], k["celsius"]), "log", 0.5, LINK, shape="saturating")
    assert fit.loglik + np.log(k["newtons"]).sum() == pytest.approx(159.7554, abs=1e-4)
    assert (fit.model.depth, fit.model.life(45).ppf(0.1)) == pytest.approx((0.981194, 990.2), rel=5e-5)
    links = [dl.Arrhenius(60, 70), dl.InversePower(50, 80)]
    fit = Destructive.fit(Specimens(c["days"], c["pounds"], c[["celsius", "rh"]]), "log", 0.5, links)
    assert fit.loglik + np.log(c["pounds"]).sum() == pytest.approx(-4.51785, abs=1e-5)
    constants = [link.constant(effect) for link, effect in zip(links, fit.model.stress_effect, strict=True)]
    assert constants == pytest.approx([0.665342, 0.315053], abs=1e-4)


def test_led_a_under_two_stresses(need):
    need("LED-Asubset.csv")
    links = [dl.Arrhenius(use=40, top=130), dl.InversePower(use=20, top=40)]
    fit = dl.WienerProcess.fit(dl.datasets.led_a(), power=None, link=links)
    assert fit.loglik == pytest.approx(5184.4048, abs=1e-4)
    assert fit.model.life(fit.data.distance(0.6)).ppf(0.1) == pytest.approx(4512.7, abs=0.05)


@pytest.mark.parametrize("batch_sd", [None, 0.0, 0.1, 0.5])
def test_the_likelihood_is_that_of_scipy_integrated_over_each_batch(batch_sd):
    model = replace(MODELS["log line"], batch_sd=batch_sd)
    data = capped(model.simulate(TIME, CELSIUS, rng=1), 0.6)
    frame = data.to_frame().assign(median=[model.typical(*row) for row in zip(TIME, CELSIUS, strict=True)])
    shifts, total = np.linspace(-9, 9, 3001), 0.0
    for _, cell in frame.groupby(["stress", "time"]):
        law = stats.lognorm(0.12, scale=np.outer(np.exp((batch_sd or 0) * shifts), cell["median"]))
        logs = np.where(cell["censored"], law.logsf(cell["value"]), law.logpdf(cell["value"])).sum(axis=1)
        total += np.log(integrate.trapezoid(np.exp(logs) * stats.norm.pdf(shifts), shifts))
    assert model.loglik(data) == pytest.approx(total, abs=1e-6)
    assert model.unit_logliks(data).sum() == pytest.approx(total, abs=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_the_density_of_a_reading_sums_to_one_and_gives_the_life(name):
    model, threshold = replace(MODELS[name], batch_sd=None), THRESHOLDS[name]
    life = model.life(threshold, 60)
    age = life.ppf(0.3)
    readings = np.linspace(0.2, 1.8, 4001) * threshold
    density = np.exp(model.unit_logliks(Specimens(np.full(4001, age), readings, 60)))
    below, above = (integrate.simpson(density[part], x=readings[part]) for part in (slice(2001), slice(2000, None)))
    assert below + above == pytest.approx(1, abs=2e-4)
    assert (below if model.falling else above) == pytest.approx(0.3, abs=2e-4)
    assert life.cdf(age) == pytest.approx(0.3)
    assert life.pdf(age) == pytest.approx((life.cdf(1.00001 * age) - life.cdf(0.99999 * age)) / (2e-5 * age), rel=1e-5)


def test_some_specimens_fail_at_once_and_some_never():
    life = MODELS["log line"].life(75)
    assert life.cdf(0) == pytest.approx(stats.norm.cdf(np.log(75), 4.5, 0.12))
    assert (life.cdf(-1), life.ppf(0.01), life.sf(0) + life.cdf(0)) == pytest.approx((0, 0, 1))
    assert life.mean() == pytest.approx(integrate.quad(life.sf, 0, 5000, limit=200)[0], rel=1e-6)
    level = MODELS["saturating"].life(32)
    assert level.never_fails == pytest.approx(stats.norm.sf(1))
    assert level.ppf(0.9) == level.mean() == np.inf


@pytest.mark.parametrize("name", MODELS)
def test_every_form_is_recovered_and_is_blind_to_units_and_row_order(name):
    model = MODELS[name]
    data = capped(model.simulate(TIME, CELSIUS, rng=2), 0.85)
    fit = refit(model, data)
    assert fit.model.falling == model.falling
    assert 0 < fit.loglik - model.loglik(data) < 12
    order = np.random.default_rng(0).permutation(len(TIME))
    other = refit(model, Specimens(3600 * TIME[order], 1e-6 * data.value[order], CELSIUS[order], data.censored[order]))
    assert other.loglik == pytest.approx(fit.loglik + np.log(1e6) * np.sum(~data.censored), abs=1e-6)
    one = fit.estimate(lambda m: m.life(THRESHOLDS[name]).ppf(0.1), scale="log")
    assert other.estimate(lambda m: m.life(1e-6 * THRESHOLDS[name]).ppf(0.1) / 3600, scale="log") == pytest.approx(
        one, rel=1e-3
    )


@pytest.mark.parametrize(("name", "cap"), [("log line", 0.6), ("log-logistic", None), ("saturating", None)])
def test_expected_information_is_the_mean_product_of_the_scores(name, cap):
    model, copies = MODELS[name], 1500
    time, batch = np.tile(TIME, copies), np.arange(len(TIME) * copies) // 6
    data = model.simulate_like(Specimens(time, 1 + time, np.tile(CELSIUS, copies), batch=batch), rng=3)
    data = capped(data, cap) if cap else data
    fit = dl.Fit(model, data, model.loglik(data), tuple(model.parameters()))
    assert_allclose(fit.summary(information="expected")["se"], fit.summary(information="score")["se"], rtol=0.025)


def test_every_kind_of_interval_agrees_in_a_large_sample():
    model = MODELS["log line"]
    fit = refit(model, capped(model.simulate(np.tile(TIME, 40), np.tile(CELSIUS, 40), rng=4)))

    def index(model):
        return model.thermal_index(0.7, 600)

    wald = fit.estimate(index)
    assert model.typical(600, index(model)) == pytest.approx(0.7 * model.typical(0))
    assert fit.estimate(index, method="profile") == pytest.approx(wald, abs=0.1 * wald.se)
    assert fit.estimate(index, information="robust") == pytest.approx(wald, abs=0.2 * wald.se)
    assert fit.estimate(index, method="bootstrap", replicates=60, rng=1).se == pytest.approx(wald.se, rel=0.3)
    again = model.simulate_like(fit.data, rng=5)
    assert again.value.max() == fit.data.value.max() and again.censored.mean() == pytest.approx(0.25, abs=0.03)


def test_a_test_with_no_stress_and_no_baseline():
    model = Destructive(10, -1, 0.3, falling=False)
    fit = Destructive.fit(data := model.simulate(np.arange(1.0, 31), rng=1))
    line = stats.linregress(data.time, data.value)
    assert (fit.model.baseline, fit.model.rate()) == pytest.approx((line.intercept, line.slope), rel=1e-6)


def test_baseline_rows_listed_under_each_stress_are_noticed():
    data = MODELS["log line"].simulate(TIME, CELSIUS, rng=1)
    assert not data.repeated.any()
    frame = data.to_frame()
    frame = pd.concat([frame, *(frame[frame["time"] == 0][::-1].assign(stress=level) for level in (60, 70))])
    thrice = Specimens(frame["time"], frame["value"], frame["stress"])
    caution = Destructive.fit(thrice, "log", 0.5, LINK).notes[0]
    assert caution.code == "repeated-baseline" and "12 baseline rows" in caution
    assert thrice.without(thrice.repeated).to_frame().equals(data.to_frame())


def test_a_baseline_needs_no_stress():
    data = MODELS["log line"].simulate(TIME, CELSIUS, rng=1)
    blank = Specimens(TIME, data.value, np.where(TIME > 0, CELSIUS, np.nan))
    assert Destructive.fit(blank, link=LINK).loglik == pytest.approx(Destructive.fit(data, link=LINK).loglik)


LINE = MODELS["log line"]
DATA = LINE.simulate(TIME, CELSIUS, rng=1)
BENDING_DOWN = Destructive(90, -3, 1, power=2).simulate(TIME, rng=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Specimens([0, -1], [1, 2]), "row 2: time -1 is negative"),
        (lambda: Specimens([0, 0], [1, 2]), "no reading after"),
        (lambda: Specimens([0, 1], [1, 2], [20, np.nan]), "row 2: stress is missing"),
        (lambda: Specimens([0, 1], [1, 2], censored=[0, 2]), "row 2: censored is 2"),
        (lambda: Destructive.fit(dl.Paths([1], [1], [1])), "takes Specimens"),
        (lambda: Destructive.fit(DATA.with_values(DATA.value - 50), "log", link=LINK), "above zero"),
        (lambda: Destructive.fit(DATA.with_values(DATA.value, TIME >= 0), link=LINK), "0 readings are uncensored"),
        (lambda: Destructive.fit(DATA.without(CELSIUS > 50), link=LINK), "one stress level, 50"),
        (lambda: Destructive.fit(DATA.without((TIME != 2) & (TIME > 0)), power=None, link=LINK), "same time"),
        (lambda: Destructive.fit(DATA.with_values(0 * TIME + 5), link=LINK), "same reading"),
        (lambda: Destructive.fit(DATA.with_values(90 - TIME), link=LINK), "exactly on the mean"),
        (lambda: Destructive.fit(DATA, link=LINK, falling=False), "do not rise"),
        (lambda: Destructive.fit(BENDING_DOWN, shape="saturating"), "no sign of levelling"),
        (lambda: Destructive.fit(BENDING_DOWN, link=LINK), "no stress column"),
        (lambda: Destructive.fit(Specimens(TIME, DATA.value, np.c_[CELSIUS, CELSIUS]), link=[LINK] * 2), "inseparable"),
        (lambda: LINE.life(100), "must lie below"),
        (lambda: LINE.thermal_index(70, 1000), "below 1"),
        (lambda: MODELS["saturating"].thermal_index(0.2, 1000), "levels off"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(call, message):
    with pytest.raises((dl.DataError, dl.FitError), match=message):
        call()


def test_several_stresses_are_not_pooled_in_silence():
    assert Destructive.fit(DATA).notes[0].code == "stresses-pooled"


def test_working_in_blocks_splits_no_batch(monkeypatch):
    model = MODELS["log-logistic"]
    data = capped(model.simulate(TIME, CELSIUS, rng=1))
    whole = refit(model, data).model.parameters()
    monkeypatch.setattr("degradlib.models.destructive.likelihood._BLOCK", 3)
    assert refit(model, data).model.parameters() == pytest.approx(whole, rel=1e-4)

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import degradlib as dl
from degradlib.models.censoring import turnbull
from degradlib.models.lifetime.log_location import Lognormal, Weibull

INF, DROP = np.inf, 1.920729
KINDS = ("exact", "entry", "readout", "once", "overlapping", "mixed")


def public(name, unit=1.0):
    path = Path(os.environ.get("DEGRADLIB_DATA", "absent")) / ".." / "lifetimes" / "data" / f"{name}.csv"
    if not path.is_file():
        pytest.skip(f"the public file ../lifetimes/data/{name}.csv is not beside DEGRADLIB_DATA")
    rows = pd.read_csv(path)
    return dl.Lifetimes.between(unit * rows.lower, unit * rows.upper, rows["count"], unit * rows.entry)


def sample(kind, model, rng, n=80):
    """Lifetimes recorded in one of the usual ways, made without the library's own simulator."""
    entry = rng.uniform(0, 1, n) * (kind in ("entry", "mixed")) * (rng.random(n) < 0.7)
    age, end = model.ppf(rng.uniform(model.cdf(entry), 1)), entry + rng.uniform(1, 4, n)
    lower, upper = age, age
    if kind == "once":
        end = rng.choice([0.3, 0.7, 1.5, 3], n)
        lower, upper = 0 * end, end
    elif kind in ("readout", "overlapping", "mixed"):
        step = rng.uniform(0.2, 0.9, n) if kind == "overlapping" else 0.25
        end, seen = np.ceil(end / step) * step, (kind == "mixed") & (rng.random(n) < 0.5)
        done = np.floor(np.minimum(age, 9) / step)
        lower, upper = np.where(seen, age, np.maximum(done * step, entry)), np.where(seen, age, (done + 1) * step)
    return dl.Lifetimes.between(np.where(age > end, end, lower), np.where(age > end, INF, upper), entry=entry)


def scipy_loglik(lives, kind, first, second, share=1.0):
    law = {
        Weibull: lambda: stats.weibull_min(second, scale=first),
        Lognormal: lambda: stats.lognorm(second, scale=np.exp(first)),
        dl.Lomax: lambda: stats.lomax(first, scale=1 / second),
    }[kind]()
    between = share * (law.cdf(lives.time) - law.cdf(lives.lower))
    chance = np.where(
        lives.exact, share * law.pdf(lives.time), np.where(lives.failed, between, 1 - share * law.cdf(lives.time))
    )
    return lives.count @ np.log(chance / (1 - share * law.cdf(lives.entry)))


@pytest.mark.parametrize("unit", [1.0, 3.6e6, 1e-7])
@pytest.mark.parametrize(
    ("name", "kind", "values", "loglik"),
    [
        ("shock_absorber", Weibull, (27718.72, 3.160470), -123.9954),
        ("shock_absorber", Lognormal, (10.144771, 0.530068), -124.6085),
        ("turbine_wheel", Weibull, (46.77723, 2.175780), -189.2872),
        ("turbine_wheel", Lognormal, (3.699908, 0.719886), -190.7315),
        ("power_transformer", Weibull, (81.44324, 3.465972), -1698.2428),
        ("power_transformer", Lognormal, (4.370095, 0.554714), -1746.6495),
        ("lfp1370", Weibull, (9.47572e13, 0.200166), -303.0316),
        ("lfp1370", Lognormal, (42.934011, 14.467575), -301.9511),
        ("lfp1370", Weibull, (28.3672, 0.495976, 0.006744), -293.0329),
        ("lfp1370", Lognormal, (2.368009, 2.489898, 0.006914), -292.8225),
    ],
)
def test_reference_maxima_in_any_unit(name, kind, values, loglik, unit):
    fit = kind.fit(lives := public(name, unit), limited=len(values) == 3)
    first, second, share = fit.model.parameters().values()
    assert (first / unit if kind is Weibull else first - np.log(unit), second) == pytest.approx(values[:2], rel=3e-6)
    assert share == pytest.approx([*values, 1][2], abs=6e-7)
    assert fit.loglik + (lives.count @ lives.exact) * np.log(unit) == pytest.approx(loglik, abs=5.1e-5)  # rounding


def test_the_share_of_weak_circuits():
    lives = public("lfp1370")
    assert Weibull.fit(lives, True).estimate("share", method="profile")[2:] == pytest.approx(
        (0.00455, 0.00955), abs=5e-6
    )
    early = Weibull.fit(dl.Lifetimes(lives.time.clip(max=100), lives.failed & (lives.time <= 100), lives.count), True)
    assert early.estimate("share", method="profile").upper == 1 and "cannot tell" in early.notes[0]


def test_entry_ages_matter_to_the_transformers():
    lives = public("power_transformer")
    assert Weibull.fit(dl.Lifetimes(lives.time, lives.failed)).model.shape == pytest.approx(4.119, abs=5e-4)


@pytest.mark.parametrize("rows", KINDS)
@pytest.mark.parametrize(
    "truth", [Weibull(2, 1.4), Lognormal(0.3, 0.9), Weibull(0.8, 2, 0.4), dl.Lomax(0.4, 4)], ids=str
)
def test_no_point_of_scipys_likelihood_is_higher(rows, truth):
    lives, kind = sample(rows, truth, np.random.default_rng(1), 300), type(truth)
    fit = kind.fit(lives, True) if truth.never_fails else kind.fit(lives)
    found = np.array([getattr(fit.model, name) for name in fit.free])
    assert fit.loglik == pytest.approx(scipy_loglik(lives, kind, *found), rel=1e-10)
    for step in np.concatenate([np.diag(found), -np.diag(found)]):
        assert scipy_loglik(lives, kind, *(found + 1e-4 * step)) < fit.loglik
    assert 0 < fit.loglik - truth.loglik(lives) < 8


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("rows", ["exact", "mixed"])
def test_profile_limits_agree_with_refitting_at_them(rows, limited):
    lives = sample(rows, Weibull(1, 1.5, 0.5), np.random.default_rng(2), 40)
    for kind, name in ((Weibull, "shape"), (Lognormal, "sigma")):
        fit = kind.fit(lives, limited)
        for limit in fit.estimate(name, method="profile")[2:]:
            assert fit.loglik - kind.fit(lives, limited, **{name: limit}).loglik == pytest.approx(DROP, abs=1e-4)


def test_lomax_profile_limits_with_intervals():
    fit = dl.Lomax.fit(lives := sample("mixed", dl.Lomax(0.4, 4), np.random.default_rng(3), 400))
    for name in ("shape", "rate"):
        for limit in fit.estimate(name, method="profile")[2:]:
            assert fit.loglik - dl.Lomax.fit(lives, **{name: limit}).loglik == pytest.approx(DROP, abs=1e-4)


@pytest.mark.parametrize("rows", KINDS)
def test_simulated_tests_are_laid_out_like_the_data(rows):
    truth, rng = Weibull(2, 1.4), np.random.default_rng(4)
    lives = sample(rows, truth, rng, 20_000)
    again = truth.simulate_like(lives, rng)
    assert again.n_units == lives.n_units and again.count @ again.entry == pytest.approx(lives.entry.sum())
    assert again.count @ again.inspected == pytest.approx(lives.inspected.sum(), abs=4 * np.sqrt(20_000 / 2))
    first, second = Weibull.fit(lives), Weibull.fit(again)
    assert (np.abs(second.summary().estimate - [2, 1.4]) < 4 * second.summary().se).all()
    assert second.summary().se.to_numpy() == pytest.approx(first.summary().se.to_numpy(), rel=0.06)


@pytest.mark.parametrize("rows", KINDS[:4])
@pytest.mark.parametrize("truth", [Lognormal(0.3, 0.9), Weibull(0.8, 2, 0.4), dl.Lomax(0.4, 4)], ids=str)
def test_expected_information_is_the_variance_of_the_score(rows, truth):
    lives = sample(rows, truth, np.random.default_rng(5), 40_000)
    fit = type(truth).fit(lives, True) if truth.never_fails else type(truth).fit(lives)
    assert np.diag(fit.information("expected")) == pytest.approx(np.diag(fit.information("score")), rel=0.06)


def test_every_kind_of_interval_and_saving(tmp_path):
    fit = Weibull.fit(sample("mixed", Weibull(0.8, 2, 0.4), np.random.default_rng(6), 500), limited=True)
    again = dl.load_fit(fit.save(tmp_path / "fit.json"))
    assert again.model == fit.model and again.data.to_frame().equals(fit.data.to_frame())
    wald = fit.estimate("share")[2:]
    for how in ({"method": "profile"}, {"information": "robust"}, {"method": "bootstrap", "replicates": 40, "rng": 0}):
        assert again.estimate("share", **how)[2:] == pytest.approx(wald, abs=0.03)
    with pytest.raises(dl.DataError, match="one schedule"):
        fit.covariance("expected")


@pytest.mark.parametrize("kind", [Weibull, Lognormal])
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([5, 9], [INF, INF]), "no failures"),
        (([5, 9], [5, INF], [1, 99]), "only one failure"),
        (([5, 3], [5, INF], [4, 9]), "one and the same age"),
        (([0, 168], [168, INF], [3, 47]), "one and the same age"),
        (([0, 1000], [168, INF], [3, 47]), "first inspection"),
        (([0, 1, 0, 2], [1, INF, 2, INF], [5, 5, 2, 8]), "does not grow"),
    ],
)
def test_no_maximum_names_its_cause(kind, columns, message):
    with pytest.raises(dl.FitError, match=message):
        kind.fit(dl.Lifetimes.between(*columns))


def test_a_known_shape_needs_one_failure():
    fit = Weibull.fit(dl.Lifetimes([5, 9], [1, 0], [1, 99]), shape=2)
    assert fit.free == ("scale",) and fit.model.scale == pytest.approx(np.sqrt(25 + 99 * 81))
    for limit in fit.estimate("scale", method="profile")[2:]:
        assert fit.loglik - Weibull(limit, 2).loglik(fit.data) == pytest.approx(DROP, abs=1e-5)


def test_a_share_of_one_is_flagged_with_its_bound():
    fit = Weibull.fit(Weibull(1, 2).simulate(30, rng=0), limited=True)
    assert fit.boundary == ("share",) and fit.model.share == 1
    assert fit.estimate("share", method="profile")[2:] == pytest.approx((np.exp(-DROP / 30), 1), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "law"),
    [(Weibull(3, 0.7), stats.weibull_min(0.7, scale=3)), (Lognormal(1, 0.4), stats.lognorm(0.4, scale=np.e))],
)
def test_the_laws_agree_with_scipy(model, law):
    t, q = np.geomspace(1e-3, 1e3, 13), np.array([1e-12, 0.1, 0.9])
    for name in ("logcdf", "logsf", "logpdf"):
        assert getattr(model, name)(t) == pytest.approx(getattr(law, name)(t), rel=1e-9)
    assert model.hazard(t) == pytest.approx(np.exp(law.logpdf(t) - law.logsf(t)))
    assert (*model.ppf(q), model.mean()) == pytest.approx((*law.ppf(q), law.mean()))
    weak = model.with_parameters({"share": 0.2})
    assert weak.cdf(t) == pytest.approx(0.2 * law.cdf(t)) and weak.sf(t) == pytest.approx(1 - 0.2 * law.cdf(t))
    assert weak.ppf([0.1, 0.3]) == pytest.approx([law.median(), INF]) and weak.mean() == INF


def test_the_tests_of_a_falling_rate_use_intervals_or_name_them():
    rng = np.random.default_rng(7)
    assert dl.exponential_test(sample("mixed", dl.Lomax(0.4, 8), rng, 300), 39, rng).p_value == 1 / 40
    constant = sample("readout", Weibull(2, 1), rng)
    assert dl.exponential_test(constant, 9, rng).exponential_loglik == pytest.approx(
        Weibull.fit(constant, shape=1).loglik
    )
    with pytest.raises(dl.DataError, match="interval-censored"):
        dl.spacings_test(constant)


@pytest.mark.parametrize("rows", ["exact", "entry"])
def test_turnbull_is_statsmodels_kaplan_meier_for_known_times(rows):
    from statsmodels.duration.survfunc import SurvfuncRight

    lives = sample(rows, Weibull(2, 1.4), np.random.default_rng(8))
    theirs = SurvfuncRight(lives.time, lives.failed * 1.0, entry=lives.entry)
    assert turnbull(lives).reliability.to_numpy() == pytest.approx(theirs.surv_prob)


def test_turnbull_is_isotonic_regression_for_single_inspections():
    found, inspected = np.array([1, 4, 2, 7, 5, 9]), np.array([20, 20, 25, 20, 30, 12])
    ages = np.arange(1.0, 7)
    table = turnbull(dl.Lifetimes.between([*0 * ages, *ages], [*ages, *INF * ages], [*found, *inspected - found]))
    expected = np.unique(optimize.isotonic_regression(found / inspected, weights=inspected).x)
    assert 1 - table.reliability.to_numpy() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("rows", ["overlapping", "mixed"])
def test_turnbull_gains_nothing_by_moving_mass(rows):
    lives = sample(rows, Weibull(2, 1.4), np.random.default_rng(9), 150)
    table = turnbull(lives)
    ages = np.unique([*lives.time, *lives.entry, INF])
    mass = np.zeros(len(ages))
    mass[np.searchsorted(ages, [*table.upper, INF])] = -np.diff([1, *table.reliability, 0])
    inside = np.where(lives.exact[:, None], ages == lives.time[:, None], ages > lives.lower[:, None])
    inside, seen = inside & (ages <= lives.upper[:, None]), ages > lives.entry[:, None]
    slopes = inside.T @ (1 / (inside @ mass)) - seen.T @ (1 / (seen @ mass))
    assert slopes[mass > 0] == pytest.approx(0, abs=1e-3) and slopes.max() < 1e-3

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from degradlib import DataError, DegradlibWarning, Fit, Lifetimes
from degradlib.inference.chains import run_chains, summarise
from degradlib.inference.model import Model
from degradlib.inference.posterior import Gamma, LogNormal, Normal, Uniform, sample_posterior

DATA = Lifetimes([1, 2, 3, 4, 10], [1, 1, 1, 1, 0])
SMALL = {"chains": 10, "rng": 1}


@dataclass(frozen=True)
class Exponential(Model):
    """Only ``rate`` enters the likelihood, so the posterior of the others is their prior."""

    rate: float = 0.2
    share: float = 0.5
    link: float = 0.0
    sd: float = 0.0
    domains = {"rate": "positive", "share": "probability", "link": "correlation", "sd": "nonnegative"}

    def unit_logliks(self, data):
        return data.failed * np.log(self.rate) - self.rate * data.time

    def simulate_like(self, data, rng=None):
        raise NotImplementedError


FIT = Fit(Exponential(), DATA, Exponential().loglik(DATA), ("rate",))


@pytest.mark.parametrize("sampler", ["ensemble", "metropolis"])
def test_a_conjugate_posterior_and_functions_of_it(sampler):
    posterior = sample_posterior(FIT, {"rate": stats.gamma(2, scale=1 / 5)}, sampler=sampler, **SMALL)
    exact, row = stats.gamma(6, scale=1 / 25), posterior.summary().loc["rate"]
    assert posterior.mixed
    assert row["mean"] == pytest.approx(exact.mean(), abs=4 * row["mc_error"])
    assert row["sd"] == pytest.approx(exact.std(), rel=0.06)
    life = posterior.estimate(lambda model: 1 / model.rate, 0.8)
    assert [life.lower, life.value, life.upper] == pytest.approx(1 / exact.ppf([0.9, 0.5, 0.1]), rel=0.07)
    assert posterior.band(lambda model: [1 / model.rate, 0], 0.8).iloc[0].tolist() == pytest.approx(list(life))
    assert "r_hat" in repr(posterior)


def test_every_kind_of_range_gets_its_jacobian():
    priors = {"share": stats.beta(2, 5), "link": stats.uniform(-1, 2), "sd": stats.halfnorm(0, 3)}
    posterior = sample_posterior(Exponential(), priors, data=DATA, **SMALL)
    assert posterior.model.rate == 0.2
    for name, row in posterior.summary().iterrows():
        assert row["mean"] == pytest.approx(priors[name].mean(), abs=4 * row["mc_error"])
        assert row["sd"] == pytest.approx(priors[name].std(), rel=0.08)


def test_default_priors_are_weak_and_a_joint_prior_is_obeyed():
    row = sample_posterior(FIT, **SMALL).summary().loc["rate"]
    assert row["mean"] == pytest.approx(4 / 20, rel=0.05)
    bounded = sample_posterior(FIT, joint=lambda model: 0.0 if model.rate < 0.25 else -np.inf, **SMALL)
    assert bounded.draws["rate"].max() < 0.25


def test_short_chains_warn_and_a_seed_repeats():
    with pytest.warns(DegradlibWarning, match="not mixed for rate"):
        first, second = (sample_posterior(FIT, steps=20, warmup=20, **SMALL) for _ in range(2))
    assert not first.mixed
    assert first.to_frame().equals(second.to_frame())


def test_monte_carlo_error_allows_for_autocorrelation():
    def log_density(points):
        return -0.5 * (points**2).sum(axis=1)

    runs = [run_chains(log_density, np.ones(3), sampler="metropolis", steps=200, warmup=100, rng=i) for i in range(12)]
    tables = [summarise({str(i): run[..., i] for i in range(3)}) for run in runs]
    scores = np.concatenate([table["mean"] / table["mc_error"] for table in tables])
    assert 0.65 < np.sqrt(np.mean(scores**2)) < 1.35
    assert tables[0]["mc_error"].min() > 2 / np.sqrt(runs[0][..., 0].size)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Normal(1, 2), stats.norm(1, 2)),
        (LogNormal(3, 0.5), stats.lognorm(0.5, scale=3)),
        (Gamma(1.5, 2), stats.gamma(1.5, scale=2)),
        (Uniform(0, 9), stats.uniform(0, 9)),
    ],
)
def test_priors_match_scipy_up_to_a_constant(ours, theirs):
    x = np.array([0.1, 1.0, 7.0])
    assert np.ptp(ours.logpdf(x) - theirs.logpdf(x)) < 1e-12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"rat": stats.expon()}}, "parameters are rate"),
        ({"priors": {"rate": 3}}, "logpdf"),
        ({"priors": {"rate": Uniform(5, 6)}}, "impossible"),
        ({"sampler": "gibbs"}, "sampler must be"),
        ({"chains": 2}, "at least 4 chains"),
        ({"data": DATA}, "its own data"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(DataError, match=message):
        sample_posterior(FIT, **options)

"""How each family of models turns its parameters and a unit's scatter into a failure time, for many draws at once.

A family describes a unit by a few named values: its wear so far, the power of time, and so on. They are chosen so
that their estimates are nearly normal and do not depend on the unit of time, and so parameters can be drawn in them.
Time is counted in multiples of an age: a tested unit's own, or for a new unit the typical age in the test.
"""

from abc import ABC, abstractmethod
from functools import cache
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import ndimage, special

from degradlib.aliases import Array
from degradlib.analysis.forecast.draws import Scatter
from degradlib.data.paths import Paths
from degradlib.inference.model import PathModel
from degradlib.life.curve import crossing
from degradlib.models.general.likelihood import START
from degradlib.models.general.model import GeneralPath
from degradlib.models.general.shapes import curve_of
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.process.gamma import GammaProcess, InverseGaussianProcess
from degradlib.models.process.wiener import WienerProcess

M = TypeVar("M", bound=PathModel)
Named = dict[str, Any]
"""Numbers or arrays by name, which broadcast against each other."""

POSITIVE = frozenset({"power", "effect_sd", "process_sd", "level_sd"})

_ROUNDING = 1e-12  # a smaller share of a variance is rounding error, which a square root would magnify
_SEARCH_STEPS = 14  # of the search for a curve's crossing, which place it to about one part in a thousand
_LOG_GAPS = np.linspace(-12, 10, 89)
_GAMMA_SCORES = np.linspace(-5, 5, 41)
_SCORES = np.linspace(-3, 3, 13)  # the normal scores at which a model of the user's own is tabulated


class Family(ABC, Generic[M]):
    """The arithmetic of one kind of model. Ages are at the use condition, and levels are degradation."""

    @abstractmethod
    def new_unit(self, model: M, age: float, level: float) -> Named:
        """The values of a unit that has not been tested."""

    @abstractmethod
    def tested_units(self, model: M, paths: Paths, ages: Array, levels: Array) -> Named:
        """The values of each unit, given its own path."""

    @abstractmethod
    def log_time(self, model: M, values: Named, scatter: Scatter, gap: Array, now: float) -> Array:
        """The log of the time at which wear has risen by ``gap`` since ``now``: 0 if new, and 1 if tested."""

    def start_sd(self, model: M, paths: Paths) -> float:
        """How much the true starting levels of units differ, besides what the model's values hold."""
        return float(np.std(paths.distances(paths.starts[0]), ddof=min(paths.n_units - 1, 1)))


def _posterior(effect: Array, level: Array, covariance: tuple[Array, Array, Array]) -> Named:
    """The values of a jointly normal effect and level, from their variance, covariance and variance."""
    effect_variance, shared, level_variance = covariance
    effect_sd = np.sqrt(effect_variance)
    tie = np.divide(shared, effect_sd, out=np.zeros_like(shared), where=effect_sd > 0)
    unexplained = level_variance - tie**2
    level_sd = np.sqrt(np.where(unexplained > _ROUNDING * level_variance, unexplained, 0.0))
    return {"effect": effect, "effect_sd": effect_sd, "level": level, "level_tie": tie, "level_sd": level_sd}


def _brownian_lead(values: Named, scatter: Scatter, gap: Array) -> tuple[Array, Array]:
    """How far the highest point of a Brownian term lies above its trend: so much a root of the clock, and so much a
    unit of it. For a straight trend this gives the first passage exactly, by the reflection principle."""
    return values["process_sd"] * scatter.process, values["process_sd"] ** 2 * scatter.overshoot / (2 * gap)


class Brownian(Family[Any]):
    """A normal drift along a power of time, with a Brownian term."""

    def new_unit(self, model: LinearWiener, age: float, level: float) -> Named:
        clock = age**model.power
        return {
            "effect": model.drift * clock,
            "effect_sd": model.drift_sd * clock,
            "power": model.power,
            "process_sd": model.diffusion * np.sqrt(clock),
        }

    def tested_units(self, model: LinearWiener, paths: Paths, ages: Array, levels: Array) -> Named:
        clock = ages**model.power
        known = model._posteriors(paths)
        covariance = (known.drift_variance * clock**2, known.covariance * clock, known.level_variance)
        values = _posterior(known.drift * clock, known.level, covariance)
        return values | {"power": model.power, "process_sd": model.diffusion * np.sqrt(clock)}

    def log_time(self, model: Any, values: Named, scatter: Scatter, gap: Array, now: float) -> Array:
        per_root, per_unit = _brownian_lead(values, scatter, gap)
        slope = values["effect"] + values["effect_sd"] * scatter.effect + per_unit
        root = 2 * gap / (per_root + np.sqrt(per_root**2 + 4 * slope * gap))
        return np.log(now + np.where(root >= 0, root**2, np.inf)) / values["power"]


class Wiener(Brownian):
    """The Wiener process, which at the use condition is the same without a random drift."""

    def new_unit(self, model: Any, age: Any, level: Any) -> Named:
        wear = model.rate() * age**model.power
        process_sd = np.sqrt(model._variance_per_mean(model.rate()) * wear)
        return {"effect": wear, "effect_sd": 0.0, "power": model.power, "process_sd": process_sd}

    def tested_units(self, model: Any, paths: Paths, ages: Array, levels: Array) -> Named:
        return self.new_unit(model, ages, levels)


def _inverse_gaussian_passage(resistance: Array, dispersion: Array, scatter: Scatter, gap: Array) -> Array:
    """The mean wear at which an inverse Gaussian process has risen by ``gap``.

    It is the highest point that a Brownian motion with drift ``resistance`` reaches by time ``gap``.
    """
    end = resistance * gap + np.sqrt(dispersion * gap) * scatter.process
    return (end + np.sqrt(end**2 + 2 * dispersion * gap * scatter.overshoot)) / 2


@cache
def _gamma_table() -> Array:
    """Exact quantiles of a gamma process's passage, on a scale on which they tend to the normal score."""
    gaps = np.exp(_LOG_GAPS)[:, None]
    return np.log(special.gdtrib(1.0, special.ndtr(-_GAMMA_SCORES), gaps) / (gaps + 1)) * np.sqrt(gaps + 1)


def _gamma_passage(gap: Array, score: Array) -> Array:
    """The mean wear at which a gamma process of scale 1 has risen by ``gap``. The exact inverse is slow."""
    points = np.broadcast_arrays(np.log(np.fmax(gap, 1e-300)), score)
    positions = [
        (x - grid[0]) / (grid[1] - grid[0]) for x, grid in zip(points, (_LOG_GAPS, _GAMMA_SCORES), strict=True)
    ]
    return (gap + 1) * np.exp(
        ndimage.map_coordinates(_gamma_table(), positions, order=1, mode="nearest") / np.sqrt(gap + 1)
    )


class Rising(Family[Any]):
    """The gamma and inverse Gaussian processes, in which each unit may have its own resistance to wear."""

    def _values(self, model: Any, age: Any, mean_so_far: Any, level: Any) -> Named:
        dispersion = model.scale if isinstance(model, GammaProcess) else 1 / model.shape
        # The distribution of resistance is conjugate: a unit's own path counts for this much against the population's.
        evidence = model.spread**2 / dispersion
        resistance = (1 + evidence * mean_so_far) / (1 + evidence * level)
        if isinstance(model, GammaProcess):
            relative_sd = model.spread / np.sqrt(1 + evidence * mean_so_far)
        else:
            relative_sd = model.spread / np.sqrt(1 + evidence * level) / resistance
        return {
            "log_wear": model.log_rate + model.power * np.log(age),
            "effect_sd": relative_sd,
            "power": model.power,
            "process_sd": np.sqrt(dispersion),
            "log_resistance": np.log(resistance),
        }

    def new_unit(self, model: Any, age: float, level: float) -> Named:
        return self._values(model, age, 0.0, 0.0)

    def tested_units(self, model: Any, paths: Paths, ages: Array, levels: Array) -> Named:
        return self._values(model, ages, model.rate() * ages**model.power, np.maximum(paths.value[paths.last], 0.0))

    def log_time(self, model: Any, values: Named, scatter: Scatter, gap: Array, now: float) -> Array:
        spread = values["effect_sd"]
        dispersion = values["process_sd"] ** 2
        resistance = np.exp(values["log_resistance"])
        if isinstance(model, GammaProcess):
            # Wilson and Hilferty: the cube root of a gamma variable is nearly normal.
            resistance = resistance * np.maximum(1 - spread**2 / 9 + spread * scatter.effect / 3, 0.0) ** 3
            wear = dispersion * _gamma_passage(resistance * gap / dispersion, scatter.process)
        else:
            score = -special.ndtri(special.ndtr(-scatter.effect) * special.ndtr(1 / spread))  # cut off at zero
            wear = _inverse_gaussian_passage(resistance * (1 + spread * score), dispersion, scatter, gap)
        return np.log(now + wear * np.exp(-values["log_wear"])) / values["power"]


class TwoGroups(Family[InverseGaussianMixture]):
    """The mixture of weak and normal units."""

    def _values(self, model: InverseGaussianMixture, age: Any, log_odds: Any) -> Named:
        return {
            "log_weak_wear": np.log(model.weak_rate * age**model.power),
            "log_normal_wear": np.log(model.normal_rate * age**model.power),
            "log_odds": log_odds,
            "power": model.power,
            "process_sd": model.shape**-0.5,
        }

    def new_unit(self, model: InverseGaussianMixture, age: float, level: float) -> Named:
        return self._values(model, age, special.logit(model.weak_share))

    def tested_units(self, model: InverseGaussianMixture, paths: Paths, ages: Array, levels: Array) -> Named:
        weak, normal = model._joint(paths)
        return self._values(model, ages, weak - normal)

    def log_time(self, model: Any, values: Named, scatter: Scatter, gap: Array, now: float) -> Array:
        is_weak = scatter.effect < special.ndtri(special.expit(values["log_odds"]))
        log_wear = np.where(is_weak, values["log_weak_wear"], values["log_normal_wear"])
        wear = _inverse_gaussian_passage(np.ones(1), values["process_sd"] ** 2, scatter, gap)
        return np.log(now + wear / np.exp(log_wear)) / values["power"]


class Curves(Family[GeneralPath]):
    """The named curves of the general path model, in which each unit has its own rate and perhaps its own start."""

    @staticmethod
    def _shape(model: GeneralPath, values: Named) -> Named:
        return {name: values[name] for name in model.mean if name not in ("log_rate", START)}

    def _values(self, model: GeneralPath, age: Any, log_rate: Any, speed: Any) -> Named:
        shape = self._shape(model, model.mean)
        return shape | {
            "wear": curve_of(model.shape)(age, log_rate, **shape),
            "process_sd": model._diffusion_at(speed) * age ** (model.wander_power / 2),
        }

    def new_unit(self, model: GeneralPath, age: float, level: float) -> Named:
        return self._values(model, age, model.mean["log_rate"], 1.0) | {
            "effect": model.mean["log_rate"] + np.log(age),
            "effect_sd": model.sd.get("log_rate", 0.0),
            "level": model.mean.get(START, 0.0),
            "level_sd": model.sd.get(START, 0.0),
        }

    def tested_units(self, model: GeneralPath, paths: Paths, ages: Array, levels: Array) -> Named:
        known = model._known(paths)
        loadings = model._batch.root[0, 0]  # of the log rate, which is the first coefficient
        log_rate = model.mean["log_rate"] + known.z @ loadings
        of_rate = loadings @ known.root[:, :-1]
        of_level = known.root[:, -1]
        covariance = (np.sum(of_rate**2, axis=1), np.sum(of_rate * of_level, axis=1), np.sum(of_level**2, axis=1))
        speeds = paths.increments(model.clock(paths))[paths.last] / paths.dt[paths.last]
        return self._values(model, ages, log_rate, speeds) | _posterior(
            log_rate + np.log(ages), known.level, covariance
        )

    def start_sd(self, model: GeneralPath, paths: Paths) -> float:
        return model._true_starts_sd

    def log_time(self, model: GeneralPath, values: Named, scatter: Scatter, gap: Array, now: float) -> Array:
        curve = curve_of(model.shape)
        shape = self._shape(model, values)
        # Coefficients that are drawn together can stray from the wear that was seen. This factor brings them back.
        factor = values["wear"] / curve(1.0, values["effect"], **shape)
        factor = np.where((factor > 0) & (factor < np.inf), factor, 1.0)
        log_rate = values["effect"] + values["effect_sd"] * scatter.effect
        target = gap + factor * curve(now, log_rate, **shape) if now else gap
        per_root, per_unit = _brownian_lead(values, scatter, gap)

        def excess(elapsed: Array) -> Array:
            time = now + elapsed
            clock = time**model.wander_power - now
            return factor * curve(time, log_rate, **shape) + per_root * np.sqrt(clock) + per_unit * clock - target

        return np.log(now + np.exp(crossing(excess, np.ones(per_unit.shape), _SEARCH_STEPS)))


class Tabulated(Family[PathModel]):
    """Any other model, through quantiles of its own distributions of life and of remaining life."""

    @staticmethod
    def _values(log_times: Array) -> Named:
        return {f"quantile {k}": row for k, row in enumerate(np.clip(log_times, -50, 50))}

    def new_unit(self, model: PathModel, age: float, level: float) -> Named:
        return self._values(np.log(model.life(level).ppf(special.ndtr(_SCORES)) / age))

    def tested_units(self, model: PathModel, paths: Paths, ages: Array, levels: Array) -> Named:
        lives = model.remaining_life(paths, levels)
        left = np.array([0 * _SCORES if life is None else life.ppf(special.ndtr(_SCORES)) for life in lives])
        return self._values(np.log(left.T / ages))

    def start_sd(self, model: PathModel, paths: Paths) -> float:
        return 0.0  # its quantiles are for one level

    def log_time(self, model: PathModel, values: Named, scatter: Scatter, gap: Array, now: float) -> Array:
        position = (scatter.process - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        hats = [np.maximum(1 - np.abs(np.clip(position, 0, len(_SCORES) - 1) - k), 0) for k in range(len(_SCORES))]
        return np.log(now + np.exp(sum(hat * values[f"quantile {k}"] for k, hat in enumerate(hats))))


def family_of(model: PathModel) -> Family[Any]:
    """The arithmetic for a model. A subclass of a built-in model may behave otherwise, so it is tabulated."""
    families: dict[type, type[Family[Any]]] = {
        LinearWiener: Brownian,
        WienerProcess: Wiener,
        GammaProcess: Rising,
        InverseGaussianProcess: Rising,
        InverseGaussianMixture: TwoGroups,
        GeneralPath: Curves,
    }
    return families.get(type(model), Tabulated)()

"""Planning values: the model that a test is planned for, where it came from, and how its test is to be analysed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from degradlib.blocks import Block
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.data.units import stress_quantity, time_unit_of
from degradlib.display import TYPED_DIGITS, Printable, amount, number, percent
from degradlib.errors import DataError, check_choice, check_finite, check_name, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import POWER_TIME
from degradlib.models.destructive.model import Destructive
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.links import LINKS, Arrhenius, Link
from degradlib.models.process.base import Process
from degradlib.models.process.gamma import GammaProcess, InverseGaussianProcess
from degradlib.models.process.wiener import WienerProcess
from degradlib.planning.criterion import check_plannable
from degradlib.planning.report import Promise

# The parameter by which each model is known among typed values
_TYPED = {"drift": LinearWiener, "variance": WienerProcess, "scale": GammaProcess, "shape": InverseGaussianProcess}

# What `analyze` calls the models that can be planned for. A Wiener process with clock volatility is M2.
_NAMES = {GammaProcess: "gamma", InverseGaussianProcess: "inverse Gaussian"}
_VOLATILITIES = {"constant": "Wiener", "clock": "M2", "proportional": "Wiener, proportional"}
_CLOCKS_OF_PATHS = {1.0: "", None: POWER_TIME}
_CLOCKS_OF_SPECIMENS = {1.0: ", linear time", 0.5: ", root time", None: POWER_TIME}


@dataclass(frozen=True, repr=False, eq=False)
class PlanningValues(Printable):
    """The model that a test is planned for, from `fit_planning_values` or `typed`. Both planners take it.

    Attributes
    ----------
    model : Model
        The planning values themselves.
    fit : Fit or None
        The pilot's fit, if they come from one.
    cautions : tuple of Caution
        Reasons to doubt the choice of model. A plan repeats them.
    """

    model: Any
    fit: Fit[Any] | None = None
    cautions: tuple[Caution, ...] = ()

    def __post_init__(self) -> None:
        check_plannable(self.model)
        if isinstance(self.model, LinearWiener) and self.model.drift <= 0:
            raise DataError(
                "A plan needs a drift above zero. If the signal falls as units wear, read it with falling=True."
            )

    @classmethod
    def of(cls, given: Any) -> Self:
        """Planning values from a model or a fit, or as they are."""
        if isinstance(given, cls):
            return given
        return cls(given.model, given) if isinstance(given, Fit) else cls(given)

    @classmethod
    def typed(cls, parameters: Mapping[str, float], link: Link, volatility: str = "proportional") -> Self:
        """Planning values for degradation paths with no pilot test, from a model's parameters by name.

        ``drift`` makes it a `LinearWiener`. With ``log_rate``, ``variance`` makes it a `WienerProcess` of that
        ``volatility``, ``scale`` a `GammaProcess`, and ``shape`` an `InverseGaussianProcess`. In place of
        ``stress_effect``, ``constant`` may give the activation energy or the exponent of life.
        """
        values = dict(parameters)
        check_finite(**values)
        kind: Any = next((kind for name, kind in _TYPED.items() if name in values), None)
        if kind is None or not values.keys() & {"drift", "log_rate"}:
            raise DataError(
                "Planning values need drift (with any of drift_sd, diffusion and noise_sd), or else log_rate with one "
                "of variance, scale and shape."
            )
        for name in values:
            check_name(name, [*kind.domains, "constant"], f"parameter of {kind.__name__}")
        if ("constant" in values) == ("stress_effect" in values):
            raise DataError("Planning values need either stress_effect or constant, the activation energy or exponent.")
        if "constant" in values:
            values["stress_effect"] = values.pop("constant") * values.get("power", 1.0) / link.constant(1.0)
        options = {"volatility": volatility} if kind is WienerProcess else {}
        return cls(kind(**values, link=link, **options))

    @property
    def units(self) -> tuple[str, str]:
        """The units of time and of stress, as far as the pilot's headings and the acceleration model tell them."""
        headings = {} if self.fit is None else self.fit.data.headings
        link = self.model.link
        stress = link.unit if isinstance(link, Arrhenius) else stress_quantity(headings.get("stress", "")).unit
        return time_unit_of(headings.get("time", "")), stress

    @property
    def _paths(self) -> Paths | None:
        return self.fit.data if self.fit is not None and isinstance(self.fit.data, Paths) else None

    def distance(self, threshold: float) -> float:
        """The degradation at failure. With a pilot, ``threshold`` is on its gauge's own scale."""
        distance = threshold if self._paths is None else self._paths.distance(threshold)
        check_positive(threshold=distance)
        return distance

    def known(self, known_power: bool | None, without_pilot: bool) -> tuple[str, ...]:
        """The parameters that the test's analysis will hold fixed: by default, those that the pilot's fit held.

        ``without_pilot`` is the default for the power when there is no fit.
        """
        check_choice("known_power", known_power, [None, False, True])
        fit = self.fit
        if isinstance(self.model, AcceleratedLife):
            held = self.model.distribution == "exponential" or (fit is not None and "sigma" not in fit.free)
            return ("sigma",) if held else ()
        if known_power is None:
            known_power = without_pilot if fit is None else "power" not in fit.free
        return ("power",) if known_power else ()

    @property
    def name(self) -> str:
        """What `analyze` calls the model, apart from its power of time. For a model of your own, its class."""
        model = self.model
        if isinstance(model, AcceleratedLife):
            return model.distribution.capitalize()
        if isinstance(model, Destructive):
            return f"{model.transform or 'plain'}, {model.shape}"
        if isinstance(model, LinearWiener):
            return str(model.fit_options()["variant"])
        if isinstance(model, WienerProcess):
            return _VOLATILITIES[model.volatility]
        return _NAMES.get(type(model), model.name)

    @property
    def description(self) -> str:
        """The model's name, and what it says of wear, of the units and of the gauge."""
        model = self.model
        named = f"the model '{self.name}'" + ("" if self.fit is None else ", fitted to the pilot")
        if not isinstance(model, LinearWiener | Process):
            return named
        spread = "units are alike"
        gauge = "the gauge is exact"
        if isinstance(model, LinearWiener) and model.drift_sd:
            spread = f"the units' rates vary by {percent(model.drift_sd / model.drift)}"
        if isinstance(model, LinearWiener) and model.noise_sd:
            gauge = f"the gauge's error has a standard deviation of {amount(model.noise_sd, digits=2)}"
        return f"{named}: wear grows as time to the power {amount(model.power, digits=2)}, {spread}, and {gauge}"

    def _flags(self, threshold: float | None, quantile: float | None, accelerated: bool) -> list[str]:
        """The question, and how the pilot was read, as flags of ``degradlib analyze``."""
        link = self.model.link
        values: dict[str, Any] = {"--threshold": threshold, "--quantile": quantile}
        values["--resolution"] = getattr(self.model, "resolution", None)
        if accelerated:
            values["--use"] = link.use
            values["--link"] = next((name for name, kind in LINKS.items() if type(link) is kind), None)
        if self._paths is not None:
            values["--transform"] = self._paths.scale.transform
        flags = [f"{flag} {number(value, TYPED_DIGITS)}" for flag, value in values.items() if value is not None]
        if self._paths is not None and self._paths.scale.falling:
            flags.append("--falling")
        return flags

    def promise(
        self, known: tuple[str, ...], threshold: float | None, quantile: float | None, accelerated: bool = True
    ) -> Promise:
        """What a plan's precision rests on, when its analysis holds the parameters ``known``."""
        model = self.model
        sentence = f"The plan's precision is for {self.description}."
        if self.name == "M4" or not isinstance(model, AcceleratedLife | Destructive | LinearWiener | Process):
            # The command knows no model of the user's own, and under M4 there is no life distribution to report.
            return Promise(f"{sentence} Give the finished test to {type(model).__name__}.fit.", "", self.cautions)
        name = self.name
        flags = self._flags(threshold, quantile, accelerated)
        held = {parameter: getattr(model, parameter) for parameter in known}
        if not isinstance(model, AcceleratedLife):
            clocks = _CLOCKS_OF_SPECIMENS if isinstance(model, Destructive) else _CLOCKS_OF_PATHS
            power = held.pop("power") if held.get("power", 0) in clocks else None
            name = (name if accelerated else name.removesuffix(", proportional")) + clocks[power]
        elif held and model.distribution == "weibull":
            flags.append(f"--shape {number(1 / held.pop('sigma'), TYPED_DIGITS)}")
        elif model.distribution == "exponential":
            held.clear()
        sentence += " The command below delivers it. Without --model, the interval also allows for other models."
        cautions = [
            Caution(
                "not-held",
                f"The precision takes {parameter} to be known, and the command estimates it, which is less precise. "
                f"Plan with it estimated, or give {parameter}={number(value)} to {type(model).__name__}.fit.",
            )
            for parameter, value in held.items()
        ]
        command = " ".join(["degradlib analyze results.csv", *flags, f'--model "{name}"'])
        return Promise(sentence, command, (*self.cautions, *cautions))

    def _blocks(self) -> list[Block]:
        return [f"The planning values are those of {self.description}.", *self.cautions]

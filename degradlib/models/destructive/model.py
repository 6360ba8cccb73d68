"""The model of an accelerated destructive degradation test (ADDT)."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng, Values
from degradlib.cautions import Caution
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError, FitError, check_choice, check_finite, check_nonnegative, check_positive
from degradlib.inference import optimize
from degradlib.inference.fit import Fit
from degradlib.inference.model import Model, check_data
from degradlib.life.barrier import log_mills
from degradlib.life.base import Life
from degradlib.models import clock
from degradlib.models.destructive import likelihood
from degradlib.models.destructive.curve import SHAPES, TRANSFORMS, MeanCurve, SpecimenLife, Transform
from degradlib.models.destructive.likelihood import DestructiveSearch
from degradlib.models.links import ZERO_CELSIUS, Arrhenius, Links, each_link, kept_link, standardise


@dataclass(frozen=True)
class Destructive(Model):
    r"""The model of an accelerated destructive degradation test (ADDT), which has one reading a specimen.

    A reading is normal on a transformed scale, about a mean that moves with time and stress.
    With the dose :math:`x = e^{a + bs} t^\beta` at the standardised stress :math:`s`, a reading :math:`y` has

    .. math:: g(y) = \mu(x) + \sigma_b Z_\text{batch} + \sigma_e Z.

    For a falling response the mean :math:`\mu(x)` is :math:`\mu_0 - x` (``"line"``),
    :math:`\mu_0 - d(1 - e^{-x})` (``"saturating"``) or :math:`g(y_0 / (1 + x))` with :math:`g(y_0) = \mu_0`
    (``"log-logistic"``). A rising response mirrors these.

    Parameters
    ----------
    baseline, log_rate, noise_sd, stress_effect, power, depth
        :math:`\mu_0`, :math:`a`, :math:`\sigma_e`, :math:`b`, :math:`\beta` and :math:`d`.
    batch_sd
        :math:`\sigma_b`; None for no batch effect.
    transform, box_cox, reference
        :math:`g`: None, ``"log"``, ``"sqrt"``, or ``"box-cox"`` for :math:`((y/r)^\lambda - 1)/\lambda`;
        :math:`\lambda`; and :math:`r`.
    shape, falling, link
        The mean's shape and direction, and the acceleration model that turns a stress into :math:`s`.

    Examples
    --------
    >>> bond = Destructive(4.471, -4.195, 0.158, stress_effect=3.248, power=0.5, transform="log",
    ...                    link=Arrhenius(use=25, top=70))
    >>> round(bond.life(40).ppf(0.01), -1)
    760.0
    """

    baseline: float
    log_rate: float
    noise_sd: float
    _: KW_ONLY
    stress_effect: clock.StressEffect = 0.0
    power: float = 1.0
    depth: float | None = None
    batch_sd: float | None = None
    transform: str | None = None
    box_cox: float | None = None
    reference: float = 1.0
    shape: str = "line"
    falling: bool = True
    link: Any = None

    domains: ClassVar = {
        "baseline": "real",
        "log_rate": "real",
        "stress_effect": "real",
        "power": "positive",
        "depth": "positive",
        "noise_sd": "positive",
        "batch_sd": "nonnegative",
        "box_cox": "real",
    }

    def __post_init__(self) -> None:
        clock.settle_stress(self)
        check_choice("transform", self.transform, TRANSFORMS)
        check_choice("shape", self.shape, SHAPES)
        check_choice("falling", self.falling, [False, True])
        if (self.depth is None) == (self.shape == "saturating"):
            raise DataError("Give depth with shape='saturating', and not otherwise.")
        if (self.box_cox is None) == (self.transform == "box-cox") or (self.box_cox is None and self.reference != 1):
            raise DataError("Give box_cox, and any reference, with transform='box-cox' and not otherwise.")
        check_finite(baseline=self.baseline, log_rate=self.log_rate, box_cox=self.box_cox or 0.0)
        check_positive(noise_sd=self.noise_sd, power=self.power, reference=self.reference)
        check_positive(depth=1.0 if self.depth is None else self.depth)
        check_nonnegative(batch_sd=self.batch_sd or 0.0)
        if self.shape == "log-logistic":
            check_positive(**{"The first reading of a log-logistic mean": float(self.typical(0.0))})

    @classmethod
    def fit(
        cls,
        specimens: Specimens,
        transform: str | float | None = None,
        power: float | None = 1.0,
        link: Links = None,
        *,
        shape: str = "line",
        batch: bool = False,
        falling: bool | None = None,
    ) -> Fit[Self]:
        """Fit by maximum likelihood. It is that of the readings themselves, so transforms can be compared.

        Parameters
        ----------
        transform
            None, ``"log"``, ``"sqrt"``, a number for that Box-Cox power, or ``"box-cox"`` to estimate it.
        power
            The power of time; None estimates it.
        link
            With a link, the stress effect is estimated. Two stresses take a list of two links.
        shape
            ``"line"``, ``"saturating"`` (it levels off) or ``"log-logistic"``.
        batch
            Whether to estimate ``batch_sd``. An estimate of zero is flagged as a boundary.
        falling
            Whether the response falls with age. By default the data say.
        """
        check_data(specimens, Specimens)
        check_choice("shape", shape, SHAPES)
        check_choice("batch", batch, [False, True])
        check_choice("falling", falling, [None, False, True])
        if power is not None:
            check_positive(power=power)
        link = kept_link(link)
        scale = _scale(specimens, transform)
        if link is not None and specimens.stress is None:
            raise DataError("These specimens have no stress column. Add one, or leave out the link.")
        notes = clock.check_stresses(specimens.aged_stress, link)
        of_mean, free = _free_parameters(link, power is None, shape, batch, transform == "box-cox")
        _check_enough(specimens, link, of_mean, free)
        if shape == "log-logistic" and np.median(specimens.value) <= 0:
            raise DataError("A log-logistic mean is above zero, and most readings are not. Use another shape.")
        sign = {None: None, True: -1, False: 1}[falling]
        fields = DestructiveSearch(specimens, scale, power, link, shape).best(sign, transform == "box-cox", batch)
        if abs(fields["log_rate"]) > 300:
            raise FitError("The best mean is too extreme to compute with. Fix the power of time, or check the link.")
        model = cls(**fields, transform=scale.name, reference=scale.reference, shape=shape, link=link)
        boundary = ("batch_sd",) if model.batch_sd == 0 else ()
        notes += tuple(model._cautions(specimens))
        options = {"transform": transform, "power": power, "link": link, "shape": shape, "batch": batch}
        loglik = model.loglik(specimens)
        return Fit(model, specimens, loglik, free, options | {"falling": model.falling}, boundary, notes)

    def _cautions(self, specimens: Specimens) -> Iterator[Caution]:
        if specimens.repeated.any():
            yield Caution(
                "repeated-baseline",
                f"{specimens.repeated.sum()} baseline rows repeat the readings listed under another stress, and count "
                "as further specimens. If they are copies, list each only once.",
            )
        if self.batch_sd == 0:
            yield Caution("boundary", "Batches differ no more than chance explains: batch_sd is estimated at zero.")
        if clock.runs_backwards(self):
            yield clock.SLOWER

    @property
    def name(self) -> str:
        return f"Destructive ({self.shape}, {self.transform})" if self.transform else f"Destructive ({self.shape})"

    @property
    def sigma(self) -> float:
        """The whole standard deviation of a transformed reading."""
        return float(np.hypot(self.noise_sd, self.batch_sd or 0.0))

    @property
    def rho(self) -> float:
        """The correlation between two specimens of one batch."""
        return ((self.batch_sd or 0.0) / self.sigma) ** 2

    @cached_property
    def _curve(self) -> MeanCurve:
        scale = Transform(self.transform, self.box_cox, self.reference)
        return MeanCurve(self.shape, scale, self.baseline, -1 if self.falling else 1, self.depth)

    def rate(self, stress: clock.Stress = None) -> float:
        """The factor of ``t**power`` in the dose at a stress; None is the use condition."""
        return float(np.exp(self.log_rate)) * clock.acceleration(stress, self.stress_effect, self.link)

    def typical(self, time: Values, stress: clock.Stress = None) -> Any:
        """The median reading after ageing for ``time`` at a stress; None is the use condition."""
        if not np.all(np.greater_equal(time, 0)):
            raise DataError("A time must be zero or more.")
        return self._curve.transform.reading(self._curve.level(self.rate(stress) * np.power(time, self.power)))

    def _means(self, data: Specimens) -> Array:
        """The mean level in each cell."""
        check_data(data, Specimens)
        return self._means_at(data.cells.stress, data.cells.time)

    def _means_at(self, stress: Array | None, time: Array) -> Array:
        log_rate: Values = self.log_rate
        if self.link is not None and stress is not None:
            log_rate = log_rate + np.dot(standardise(self.link, stress), self.stress_effect)
        return self._curve.level(np.exp(log_rate) * time**self.power)

    def _mean_sizes(self) -> dict[str, float]:
        """The parameters of the mean, each with a typical change in it."""
        sizes = {"baseline": self.sigma, "depth": self.depth or 1.0, "power": self.power}
        return {name: sizes.get(name, 1.0) for name in self.parameters() if not name.endswith("_sd")}

    def _mean_gradients(self, stress: Array | None, time: Array) -> Array:
        """The gradient of the mean level at each condition (down) in the parameters of the mean (across)."""
        sizes = self._mean_sizes()
        steps = np.array(list(sizes.values()))
        origin = np.array([self.parameters()[name] for name in sizes])

        def means(point: Array) -> Array:
            return self.with_parameters(dict(zip(sizes, point, strict=True)))._means_at(stress, time)

        return optimize.jacobian(means, origin, np.diag(steps), 1e-5) / steps

    def unit_information(self, stress: Array, time: Array) -> Array:
        """The Fisher information in one uncensored specimen for each stress and time. See `Plannable`."""
        if self.batch_sd or self.box_cox is not None:
            raise DataError(
                "The planner needs independent specimens on a known scale. Give a model with no batch effect, and "
                "with the transform None, 'log' or 'sqrt'."
            )
        of_mean = self._mean_gradients(np.ravel(stress), np.ravel(time))
        noise = of_mean.shape[1]
        gradients = np.pad(of_mean, [(0, 0), (0, len(self.parameters()) - noise)])
        matrices = gradients[:, :, None] * gradients[:, None, :]
        matrices[:, noise, noise] = 2.0
        return matrices / self.noise_sd**2

    def _logliks(self, data: Specimens, merged: bool) -> Array:
        means = self._means(data)
        groups = likelihood.pool(data, self._curve.transform, merged)
        return likelihood.logliks(groups, means[groups.cell], self.noise_sd, self.batch_sd)

    def loglik(self, data: Specimens) -> float:
        """The log-likelihood of the readings as the gauge gave them, with all its constants."""
        return float(self._logliks(data, True).sum())

    def unit_logliks(self, data: Specimens) -> Array:
        """The log-likelihood of each specimen. With a batch effect, a batch's first specimen carries all of its."""
        if self.batch_sd is None:
            return self._logliks(data, False)
        return np.bincount(np.unique(data.batches, return_index=True)[1], self._logliks(data, True), data.n_units)

    def residuals(self, specimens: Specimens) -> Array:
        """Each level in units of `sigma` from its mean. A censored one is the mean of those that it could be."""
        means = self._means(specimens)[specimens.cells.index]
        scores = (likelihood.pool(specimens, self._curve.transform, False).level - means) / self.sigma
        return np.where(specimens.censored, np.exp(-log_mills(scores)), scores)

    def simulate_like(self, data: Specimens, rng: Rng = None) -> Specimens:
        """New specimens at the times and stresses of ``data``, censored at limits like theirs.

        The limits are drawn from the Kaplan-Meier estimate, so a gauge that stops at one reading does so again.
        """
        rng = np.random.default_rng(rng)
        scale = self._curve.transform
        levels = rng.normal(self._means(data)[data.cells.index], self.noise_sd)
        levels += rng.normal(0, self.batch_sd or 0.0, data.batches.max() + 1)[data.batches]
        readings = scale.reading(scale.folded(levels))
        limits, chances = likelihood.limits(data)
        limit = rng.choice(limits, data.n_units, p=chances)
        return data.with_values(np.minimum(readings, limit), readings > limit)

    def simulate(self, time: Values, stress: clock.Stress = None, *, rng: Rng = None) -> Specimens:
        """One specimen for each entry of ``time``, with ``stress`` as in `Specimens`."""
        return self.simulate_like(Specimens(time, np.ones(np.shape(time)), stress), rng)

    def expected_information(self, data: Specimens) -> pd.DataFrame:
        """Fisher's information in a test like those of `simulate_like`, labelled by parameter."""
        if self.box_cox is not None or (self.batch_sd and data.censored.any()):
            raise DataError(
                "With the Box-Cox transform, or a batch effect and censored readings, the expected information has "
                "no closed form. Use 'hessian', 'score' or 'robust'."
            )
        slopes = self._mean_gradients(data.cells.stress, data.cells.time)
        scale = self._curve.transform
        names = [*self._mean_sizes(), "noise_sd", "batch_sd"]
        matrix = likelihood.information(data, scale, self._means(data), slopes, self.noise_sd, self.batch_sd)
        return pd.DataFrame(matrix, index=names, columns=names)

    def life(self, threshold: float, stress: clock.Stress = None) -> Life:
        """The life distribution: the time from which a specimen would read beyond ``threshold``, as the gauge reads.

        ``stress`` is constant; None is the use condition. The fraction ``cdf(0)`` fails at time zero.
        """
        self._check_ahead(threshold)
        return self._life(threshold, stress)

    def _life(self, threshold: float, stress: clock.Stress = None) -> Life:
        limit = float(self._curve.transform.level(threshold))
        return SpecimenLife(self._curve, limit, self.sigma, self.rate(stress), self.power)

    def _check_ahead(self, threshold: float) -> None:
        check_finite(threshold=threshold)
        if self.transform is not None and threshold <= 0:
            raise DataError(f"The {self.transform} transform of threshold {threshold:g} does not exist.")
        if self._curve.sign * (threshold - self.typical(0.0)) <= 0:
            raise DataError(
                f"The readings {'fall' if self.falling else 'rise'} from {self.typical(0.0):g}, so the threshold must "
                f"lie {'below' if self.falling else 'above'} that, not at {threshold:g}, as the gauge reads it."
            )

    def thermal_index(self, share: float, time: float) -> float:
        """The thermal index: the Celsius temperature at which the median retains a fraction ``share`` at ``time``.

        The usual time is 100,000 hours; give it in the data's unit. A second stress stays at its level of use.
        """
        check_positive(share=share, time=time)
        links = each_link(self.link)
        effects = np.ravel(self.stress_effect)
        heat = [i for i, link in enumerate(links) if isinstance(link, Arrhenius)]
        if len(heat) != 1:
            raise DataError("A thermal index needs a model with one Arrhenius link.")
        if (share - 1) * self._curve.sign <= 0 or self.typical(0.0) <= 0:
            side = "below 1, such as 0.7" if self.falling else "above 1, such as 1.5"
            raise DataError(f"share must be {side}, of a first reading above zero; it is {share:g}.")
        dose = self._curve.dose(self._curve.transform.level(share * self.typical(0.0)))
        [oven] = [link for link in links if isinstance(link, Arrhenius)]
        use, top = 1 / oven.kelvin([oven.use, oven.top])
        if np.isinf(dose):
            raise FitError(f"The mean levels off before it reaches {share:g} of its start, so there is no index.")
        if effects[heat[0]] * (use - top) <= 0:
            raise FitError("In this model heat does not speed ageing, so there is no thermal index.")
        inverse_kelvin = (
            use + (top - use) * (np.log(dose) - self.log_rate - self.power * np.log(time)) / effects[heat[0]]
        )
        return float(1 / inverse_kelvin - ZERO_CELSIUS) if inverse_kelvin > 0 else np.inf


def _free_parameters(
    link: Links, free_power: bool, shape: str, batch: bool, box_cox: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The parameters of the mean that a fit estimates, and all that it estimates."""
    of_mean = ("baseline", "log_rate", *clock.effect_names(link))
    if free_power:
        of_mean += ("power",)
    if shape == "saturating":
        of_mean += ("depth",)
    free = (*of_mean, "noise_sd")
    if batch:
        free += ("batch_sd",)
    if box_cox:
        free += ("box_cox",)
    return of_mean, free


def _scale(specimens: Specimens, transform: str | float | None) -> Transform:
    """The transform, or the one from which the search for the Box-Cox power starts."""
    if transform is None or isinstance(transform, str):
        check_choice("transform", transform, TRANSFORMS)
        if transform != "box-cox":
            return Transform(transform)
        transform = 0.5
    check_finite(transform=transform)
    return Transform("box-cox", float(transform), abs(float(np.median(specimens.value))) or 1.0)


def _check_enough(specimens: Specimens, link: Links, of_mean: tuple[str, ...], free: tuple[str, ...]) -> None:
    times = np.unique(specimens.cells.time)
    if "power" in free and np.sum(times > 0) < 2:
        raise DataError("Every specimen was aged for the same time, so the power of time cannot be estimated. Fix it.")
    means = len(times if link is None else specimens.cells.time)
    if means < len(of_mean) or len(times) < 2:
        raise DataError(
            f"This mean has {len(of_mean)} parameters, and the specimens were aged in too few ways to tell them. "
            "Add baseline specimens or another time, or choose a simpler model."
        )
    if (exact := np.sum(~specimens.censored)) < len(free):
        raise DataError(f"This model has {len(free)} parameters and {exact} readings are uncensored. More are needed.")
    if "batch_sd" in free and not 1 < specimens.batches.max() + 1 < specimens.n_units:
        raise DataError("A batch effect needs two batches or more, and a batch of two specimens or more.")

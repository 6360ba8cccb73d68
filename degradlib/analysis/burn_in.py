"""From a pilot batch to a burn-in: the fit, the policy, and how far its promises can be trusted."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from degradlib import plots, storage
from degradlib.aliases import Array
from degradlib.blocks import Answer, Block, Figure
from degradlib.cautions import Caution, cautions_among
from degradlib.data.paths import Paths
from degradlib.data.units import quantity_of, time_unit_of
from degradlib.display import Printable, amount, percent, span
from degradlib.errors import FitError, check_choice, check_probability
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.inference.model import check_data
from degradlib.inference.optimize import maximize_model
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.mixture.groups import OneGroupError
from degradlib.models.mixture.walk import check_times
from degradlib.models.mixture.wiener import READINGS_TO_SEPARATE, WienerMixture
from degradlib.planning.burn_in import BurnInCosts, BurnInPolicy, plan_burn_in
from degradlib.planning.burn_in.policy import FAMILIES
from degradlib.reading.options import Options

_CURVED = 5.4  # of log-likelihood, by which a power of time must beat a straight line: a test at 0.1%
_CORRELATED = 3  # standard errors, beyond which neighbouring residuals contradict independent increments
_MOST_TIMES = 40  # a pilot with more has no schedule to follow
_EVEN_TIMES = 16  # offered in its place
_NEGLIGIBLE = 1e-12  # added to a rate that may be zero, so that it has a logarithm


@dataclass(frozen=True, repr=False, eq=False)
class BurnInPlan(Printable):
    """A burn-in as planned from a pilot. Its ``fit`` and ``policy`` are None if the pilot shows no second group.

    If the weak units have more diffusion than the rest, the upper confidence limits are found with theirs.
    """

    pilot: Paths
    times: Array  # the inspections that were on offer
    level: float
    fit: Fit[Any] | None = None
    policy: BurnInPolicy | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # of the figure's axes, as `plots.paths` takes them

    def _with_limits(self, figure: str, greatest: float) -> Estimate:
        """A figure of this policy, kept as it is, with its profile likelihood limits on batches like the pilot."""
        fit = self.fit
        policy = self.policy
        if fit is None or policy is None:
            raise FitError(self.answer)

        def limits(roughness: float) -> Estimate:
            def logarithm(truth: Any) -> float:
                if roughness > 1:
                    truth = replace(truth, diffusion=roughness * truth.diffusion)
                return np.log(getattr(policy.performance(truth), figure) + _NEGLIGIBLE)

            try:
                return fit.estimate(logarithm, self.level, method="profile")
            except FitError:  # the search for a limit did not converge
                return fit.estimate(logarithm, self.level)

        found = [limits(roughness) for roughness in sorted({1.0, max(1.0, _roughness(fit))})]
        lower, upper = np.exp([found[0].lower, max(each.upper for each in found)]).tolist()
        value = getattr(policy, figure)
        return Estimate(value, value * found[0].se, min(lower, value), min(upper, greatest))

    @cached_property
    def cost(self) -> Estimate:
        """The expected cost of a batch, with its confidence limits."""
        return self._with_limits("cost", np.inf)

    @cached_property
    def escape_rate(self) -> Estimate:
        """The fraction of weak units that are released, with its confidence limits."""
        return self._with_limits("escape_rate", 1.0)

    @property
    def answer(self) -> str:
        """The decision in words."""
        policy = self.policy
        if policy is None:
            unseen = 1 - (1 - self.level) ** (1 / self.pilot.n_units)
            return (
                "The pilot shows no second group, so there is no burn-in to plan. "
                f"Its {self.pilot.n_units:,} units could miss a weak group of up to {percent(unseen)} "
                f"({percent(self.level, 6)} upper bound), or one that wears too nearly like the rest. "
                "To look further, test more units for longer."
            )
        interval = f"{percent(self.level, 6)} confidence interval"
        if not policy.burns_in:
            return f"{policy!r} Its {interval} is {span(self.cost)}."
        unit = policy.read_options.get("time_unit", "time units")
        how_long = f"Burn in for {amount(policy.times[-1], unit, 6)}"
        if not np.isclose(policy.mean_time, policy.times[-1]):
            average = amount(policy.mean_time, unit)
            how_long += f" at most. Take each unit out as soon as it passes a limit, after {average} on average"
        escapes = self.escape_rate
        return (
            f"{how_long}. Of the weak units {percent(escapes.value)} escape ({interval} {percent(escapes.lower)} to "
            f"{percent(escapes.upper)}), and of the normal ones {percent(policy.false_reject_rate)} are rejected. "
            f"A batch of {policy.costs.units:,} costs about {amount(policy.cost)} ({span(self.cost)}). "
            f"With no burn-in it would cost {amount(policy.costs.total(policy.model.weak_share, 0, 1, 0, 0))}."
        )

    @cached_property
    def cautions(self) -> list[Caution]:
        """Every reason found to doubt the plan. Each is a string with a ``code``."""
        own = () if self.fit is None or self.policy is None else (*self.fit.notes, *_doubts(self.policy, self.pilot))
        return cautions_among([*own, *self.pilot.notes])

    def files(self) -> dict[str, str]:
        """The text of ``policy.json``, for `judge_lot`, and of ``limits.csv``, for a lab. None without a policy."""
        if self.policy is None:
            return {}
        limits = self.policy._limits_table().frame
        if self.pilot.stress is not None and np.ptp(self.pilot.stress, axis=0).max() == 0:
            for role, level in zip(("stress", "stress2"), np.ravel(self.pilot.stress[0]), strict=False):
                limits.insert(0, self.pilot.headings.get(role, role), level)
        return {"policy.json": self.policy.to_json(), "limits.csv": storage.csv_text(limits)}

    def _blocks(self) -> list[Block]:
        policy = self.policy
        labels: dict[str, Any] = {"time_label": self.pilot.headings.get("time", "Time"), **self.labels}
        if policy is None or not policy.burns_in:
            pilot = Figure(partial(plots.paths, self.pilot, None, **labels), "Each pilot unit's readings.")
            return [Answer(self.answer), *self.cautions, pilot]
        from degradlib.plots.burn_in import limits  # matplotlib is slow to load

        followed = np.isin(policy.times, self.pilot.time).all()
        shown = self.pilot if followed else policy.model.simulate(policy.times, 100, rng=0)
        caption = f"The limits, with {'the pilot' if followed else 'simulated'} units followed until they are decided."
        return [
            Answer(self.answer),
            Answer(f"The limits are on a unit's {policy._statistic_name()}. A unit between them stays on test."),
            policy._limits_table(),
            *self.cautions,
            Figure(partial(limits, policy, shown, **labels), caption),
            f"The policy rests on a {policy.model.name} fitted to {self.pilot.n_units:,} pilot units, of which an "
            f"estimated {percent(policy.model.weak_share)} are weak. It assumes that later batches are like them, "
            "and that a unit stops costing money once it leaves the test.",
        ]


def _roughness(fit: Fit[Any]) -> float:
    """The weak units' own diffusion over the fitted one. Faster wear is often rougher, which the model leaves out."""
    weak = fit.data.labels[fit.model.weak_probability(fit.data) > 0.5]
    if len(weak) and getattr(fit.model, "diffusion", 0):
        with suppress(FitError):
            return maximize_model(fit.model, ["diffusion"], fit.data.select(weak)).diffusion / fit.model.diffusion
    return 1.0


def _doubts(policy: BurnInPolicy, pilot: Paths) -> Iterator[Caution]:
    if policy.model.weak_share > 0.5:
        yield Caution("mostly-weak", "The faster group, taken for weak, is the larger. Check the option 'falling'.")
    if policy.times[-1] > pilot.time.max():
        yield Caution("beyond-pilot", "The burn-in outlasts the pilot, so its later limits rest on the model alone.")
    follows = np.diff(pilot.index) == 0
    if not isinstance(policy.model, WienerMixture) and follows.sum() > 2:
        scores = policy.model.residuals(pilot)
        lagged = np.corrcoef(scores[:-1][follows], scores[1:][follows])[0, 1]
        if abs(lagged) * np.sqrt(follows.sum()) > _CORRELATED:
            cause = "measurement error" if lagged < 0 else "rates that vary within a group"
            message = (
                f"Successive increments have a correlation of {lagged:.2f}, which points to {cause}. This model leaves "
                "that out, so more units will be misjudged than it says. The family 'wiener' allows for it."
            )
            yield Caution("correlated-increments", message)


def _pilot_times(pilot: Paths) -> Array:
    """The inspections that a pilot suggests: its own if they make a schedule, or else even ones over its length."""
    times = np.unique(pilot.time)
    if len(times) <= min(pilot.counts.max(), _MOST_TIMES):
        return times
    return float(f"{times[-1] / _EVEN_TIMES:.2g}") * np.arange(1, _EVEN_TIMES + 1)


def _is_curved(pilot: Paths) -> bool:
    enough = pilot.counts.max() >= READINGS_TO_SEPARATE
    return enough and LinearWiener.fit(pilot, power=None).loglik > LinearWiener.fit(pilot).loglik + _CURVED


def plan_burn_in_from_pilot(
    pilot: Paths,
    costs: BurnInCosts,
    times: ArrayLike | None = None,
    rule: str = "sequential",
    *,
    max_escape_rate: float | None = None,
    family: str = "wiener",
    power: float | None = None,
    resolution: float | None = None,
    level: float = 0.95,
    time_unit: str = "",
) -> BurnInPlan:
    """Fit two groups to a pilot batch, and plan the cheapest burn-in, with confidence limits on what it promises.

    Parameters
    ----------
    times, rule, max_escape_rate
        As in `plan_burn_in`. By default the inspections follow the pilot's.
    family, resolution
        ``"wiener"`` for a `WienerMixture`, or ``"inverse-gaussian"`` for an `InverseGaussianMixture` with that
        resolution. The second promises too much if rates vary within a group, which its likelihood may not reveal.
    power
        The power of time. By default it is 1, unless the pilot rules that out; it is then estimated.
    level, time_unit
        The confidence level, and the unit of time if the pilot's file does not name it.

    Returns
    -------
    BurnInPlan
        The answer in words, with the fit, the policy and the cautions.
    """
    check_data(pilot, Paths)
    check_choice("family", family, FAMILIES)
    check_probability(level=level)
    times = _pilot_times(pilot) if times is None else check_times(times)
    if power is None and not _is_curved(pilot):
        power = 1.0
    try:
        fit = FAMILIES[family].fit(pilot, power, **({} if family == "wiener" else {"resolution": resolution}))
    except OneGroupError:
        return BurnInPlan(pilot, times, level)
    policy = plan_burn_in(fit.model, costs, times, rule, max_escape_rate=max_escape_rate)
    as_changes = np.ptp(pilot.starts) == 0  # from one number, which a lot then need not repeat
    options = {
        "time_unit": time_unit or time_unit_of(pilot.headings.get("time", "")) or None,
        "value_unit": quantity_of(pilot.headings.get("value", "")).unit or None,
        "falling": pilot.scale.falling,
        "transform": pilot.scale.transform,
        "start": pilot.read_options.get("start", float(pilot.starts[0]) if as_changes else None),
    }
    return BurnInPlan(pilot, times, level, fit, replace(policy, read_options=Options.of(options).given()))

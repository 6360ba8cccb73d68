"""A burn-in policy: its limits, its exact performance, and its verdict on each unit of a batch."""

import os
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from degradlib import storage
from degradlib.aliases import Array
from degradlib.blocks import Block, Table
from degradlib.cautions import Caution, warn
from degradlib.data.paths import Paths
from degradlib.data.units import with_unit
from degradlib.display import TYPED_DIGITS, Printable, amount, number
from degradlib.errors import DataError, check_choice, check_finite, check_limit, check_name
from degradlib.inference.model import check_data
from degradlib.models.mixture.groups import TwoGroups
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.mixture.walk import check_limits, check_times, rate_weights
from degradlib.models.mixture.wiener import WienerMixture
from degradlib.models.process.rising import check_rising
from degradlib.planning.burn_in import rules
from degradlib.reading.options import Options

_KIND = "burn-in-policy"
_VERSION = 2  # version 1 has no "family", which was always the inverse Gaussian, and no "read_options"
_ON_TIME = 1e-5  # a reading belongs to an inspection if their times agree to this fraction, as printed times do
_NEAR_TIME = 0.1  # of the wait for an inspection: a rate is estimated from the true times, so they need only be near

FAMILIES: dict[str, Any] = {"wiener": WienerMixture, "inverse-gaussian": InverseGaussianMixture}


def check_setting(model: object, costs: object) -> None:
    """Refuse anything but a mixture and its costs."""
    if not isinstance(model, TwoGroups):
        kind = type(model).__name__
        raise DataError(f"A burn-in is planned from a mixture, not a {kind}. Pass WienerMixture.fit(paths).model.")
    if not isinstance(costs, rules.BurnInCosts):
        raise DataError(f"costs must be BurnInCosts(...), not a {type(costs).__name__}.")


def _whole(kind: Any, stored: dict[str, Any], name: str) -> Any:
    """The model or the costs from a file. An entry that is missing must not fall back on its default."""
    entries = stored[name]
    if not isinstance(entries, dict):
        raise DataError(f"{name!r} must hold names and values.")
    for entry in entries:
        check_name(entry, [each.name for each in fields(kind)], f"entry of {name!r} named")
    if lacking := [each.name for each in fields(kind) if each.name not in entries]:
        raise DataError(f"{name!r} lacks {lacking[0]!r}.")
    return kind(**entries)


@dataclass(frozen=True, repr=False)
class BurnInPolicy(Printable):
    r"""Limits on a statistic at each inspection. `plan_burn_in` finds the best; build one to price your own.

    At inspection :math:`j` a unit is accepted if :math:`X_j \le a_j`, rejected if :math:`X_j > r_j`, and
    otherwise continues. :math:`X_j` is its degradation since time zero, or the estimated rate of a `WienerMixture`
    where `plan_burn_in` says so. For the likelihood-ratio rules of an `InverseGaussianMixture` it is
    the sum over its increments :math:`y_i`, on steps :math:`\tau_i` of the model's time scale, of

    .. math::

        \log\frac{\theta_1}{\theta_2} + \eta (\theta_1 - \theta_2) \tau_i
        - \frac{\eta (\theta_1^2 - \theta_2^2) \tau_i^2}{2 y_i}.

    Parameters
    ----------
    model, costs
        What the policy is priced under.
    rule
        As in `plan_burn_in`. Under a sequential rule a unit stops costing when it is decided; under the
        others every unit is charged to the last inspection.
    times
        The inspections. The single time 0 means no burn-in.
    reject_above, accept_below
        :math:`r_j` and :math:`a_j`, infinite where there is no limit. They must meet at the last inspection.
        By default no unit is accepted before it.
    read_options
        The options of `read_paths`, units of measurement included, with which `judge_lot` reads a lot.

    Examples
    --------
    >>> from degradlib import BurnInCosts
    >>> mix = InverseGaussianMixture(weak_rate=2.6909, normal_rate=1.7950, shape=18.463, weak_share=0.2893)
    >>> costs = BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)
    >>> policy = BurnInPolicy(mix, costs, "cutoffs", 0.25 * np.arange(1, 12), [np.inf] * 9 + [6.018, 6.5004])
    >>> round(policy.cost, 3), round(policy.escape_rate, 4)
    (883.511, 0.0666)
    >>> policy.apply(Paths(["a"] * 2, [2.25, 2.5], [5.9, 6.6]))["decision"].tolist()
    ['reject']
    """

    model: Any
    costs: rules.BurnInCosts
    rule: str
    times: Any
    reject_above: Any
    accept_below: Any = None
    read_options: dict[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_setting(self.model, self.costs)
        check_choice("rule", self.rule, rules.RULES)
        times = np.zeros(1) if np.array_equal(self.times, [0]) else check_times(self.times)
        check_limit("inspections", len(times))
        upper = check_limits("reject_above", self.reject_above, len(times))
        lower = np.append(np.full(len(times) - 1, -np.inf), upper[-1])
        if self.accept_below is not None:
            lower = check_limits("accept_below", self.accept_below, len(times))
        if np.any(lower > upper) or lower[-1] != upper[-1]:
            raise DataError("accept_below may not exceed reject_above, and must equal it at the last time.")
        if times[0] == 0 and np.isfinite(upper[0]):
            raise DataError("With no burn-in the limit is infinity, to accept all, or minus infinity.")
        early = np.isfinite([lower[:-1], upper[:-1]]).any()
        if early and isinstance(self.model, WienerMixture) and self._rule.watches == rules.LEVEL:
            raise DataError("Under a WienerMixture the level takes one cutoff. Use the rule 'sequential' for more.")
        for name, column in {"times": times, "reject_above": upper, "accept_below": lower}.items():
            object.__setattr__(self, name, tuple(column.tolist()))

    @property
    def _rule(self) -> rules.Rule:
        return rules.rule_under(self.model, self.rule)

    @property
    def _limits(self) -> tuple[Array, Array]:
        return np.array(self.accept_below), np.array(self.reject_above)

    def _chances_under(self, truth: TwoGroups) -> list[tuple[Array, Array]]:
        if not self.burns_in:
            accepted = np.array([float(self.reject_above[0] > 0)])
            return [(accepted, 1 - accepted)] * 2
        return rules.group_exits(self._rule, self.model, truth, np.array(self.times), *self._limits)

    @cached_property
    def _chances(self) -> list[tuple[Array, Array]]:
        return self._chances_under(self.model)

    def performance(self, truth: TwoGroups | None = None) -> rules.Performance:
        """The exact cost, error rates and mean time, on batches from another mixture of the same kind if given.

        For a `WienerMixture` with another power, or another ratio of measurement error to diffusion, the figures of a
        sequential rule are close approximations.
        """
        truth = self.model if truth is None else truth
        check_setting(truth, self.costs)
        if type(truth) is not type(self.model):
            raise DataError(f"This policy is priced under a {self.model.name}. Simulate others, and use apply().")
        chances = self._chances if truth == self.model else self._chances_under(truth)
        return rules.summarise(self._rule, self.costs, truth.weak_share, np.array(self.times), chances)

    @property
    def burns_in(self) -> bool:
        """False when units are decided with no test at all."""
        return self.times[-1] > 0

    @property
    def cost(self) -> float:
        """The expected cost of a batch."""
        return self.performance().cost

    @property
    def false_reject_rate(self) -> float:
        """The fraction of normal units that are rejected."""
        return self.performance().false_reject_rate

    @property
    def escape_rate(self) -> float:
        """The fraction of weak units that are accepted."""
        return self.performance().escape_rate

    @property
    def mean_time(self) -> float:
        """A unit's mean time on test."""
        return self.performance().mean_time

    def table(self) -> pd.DataFrame:
        """The limits, and the fraction of a batch that is decided by each inspection."""
        weak, normal = (np.sum(group, axis=0) for group in self._chances)
        decided = np.cumsum(self.model.weak_share * weak + (1 - self.model.weak_share) * normal)
        columns = {"time": self.times, "accept_below": self.accept_below, "reject_above": self.reject_above}
        return pd.DataFrame({**columns, "share_decided": decided.clip(0, 1)})

    def apply(self, paths: Paths, *, resolution: float | None = None) -> pd.DataFrame:
        """Each unit's ``decision`` (accept, reject or continue), with its ``time`` and the ``statistic`` then.

        Only readings at the policy's inspections count. A unit that continues is shown at its latest one.
        For the estimated rate, a reading may be early or late by a tenth of the wait for it. The likelihood ratio
        needs rising paths, or else the gauge's ``resolution``, which by default is the model's.
        """
        check_data(paths, Paths)
        decision = np.full(paths.n_units, "continue", dtype=object)
        time = np.zeros(paths.n_units)
        statistic = np.zeros(paths.n_units)
        if not self.burns_in:
            decision[:] = "accept" if self.reject_above[0] > 0 else "reject"
        elif (inspected := self._inspected(paths)) is not None:
            read, step = inspected
            values = self._statistic(read, resolution)
            lower, upper = self._limits
            accepted = values <= lower[step]
            rejected = values > upper[step]
            rows = np.where(accepted | rejected, np.arange(read.n_readings), read.last[read.index])
            rows = np.minimum.reduceat(rows, read.first)
            units = pd.Index(paths.labels).get_indexer(read.labels)
            decision[units] = np.select([accepted[rows], rejected[rows]], ["accept", "reject"], "continue")
            time[units] = np.array(self.times)[step[rows]]
            statistic[units] = values[rows]
        overdue = (decision == "continue") & (paths.time[paths.last] > self.times[-1])
        if overdue.any():
            message = (
                f"Unit {paths.labels[overdue][0]} ({overdue.sum()} in all) has no reading at the last "
                f"inspection, time {self.times[-1]:g}, so the policy cannot decide it."
            )
            warn(Caution("undecided-units", message))
        columns = {"decision": decision, "time": time, "statistic": statistic}
        return pd.DataFrame(columns, index=pd.Index(paths.labels, name="unit"))

    def _inspected(self, paths: Paths) -> tuple[Paths, Array] | None:
        """The readings taken at inspections, and the inspection of each. None when the first is still to come."""
        times = np.array(self.times)
        step = np.searchsorted((times[1:] + times[:-1]) / 2, paths.time)
        slack = _NEAR_TIME * np.diff(times, prepend=0) if self._rule.watches == rules.RATE else _ON_TIME * times
        miss = pd.Series(np.abs(paths.time - times[step]))
        kept = miss[miss <= slack[step]].groupby(pd.Series(paths.index * len(times) + step)).idxmin().to_numpy()
        if len(kept):
            return Paths(paths.unit[kept], paths.time[kept], paths.value[kept]), step[kept]
        if paths.time.max() < times[0]:
            return None
        raise DataError(
            f"No reading falls on one of the policy's inspections ({times[0]:g} to {times[-1]:g}); the readings "
            f"run from {paths.time.min():g} to {paths.time.max():g}. Check the unit of time, or plan for these times."
        )

    def _statistic(self, paths: Paths, resolution: float | None) -> Array:
        if self._rule.watches == rules.LEVEL:
            return paths.value
        if self._rule.watches == rules.RATE:
            return self.model.estimated_rates(paths)
        model = self.model if resolution is None else replace(self.model, resolution=resolution)
        steps = paths.increments(paths.time**model.power)
        return paths.accumulate(model._log_ratios(steps, paths.dy, check_rising(paths, model.resolution)))

    def to_dict(self) -> dict[str, Any]:
        """The model, costs and limits, with the performance for the reader."""
        family = next(name for name, kind in FAMILIES.items() if isinstance(self.model, kind))
        return {"family": family, **asdict(self), **self.performance()._asdict()}

    def to_json(self) -> str:
        """The policy as versioned JSON."""
        return storage.dumps(_KIND, _VERSION, self.to_dict())

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write `to_json` to a file."""
        return storage.write_text(path, self.to_json(), overwrite=overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a saved policy. It is priced afresh, with a warning if an edit has changed its cost."""
        stored = storage.load(path, _KIND, _VERSION)
        try:
            if stored["format_version"] == 1:
                stored |= {"family": "inverse-gaussian", "read_options": {}}
            check_choice("family", stored["family"], list(FAMILIES))
            model = _whole(FAMILIES[stored["family"]], stored, "model")
            options = Options.of(dict(stored["read_options"])).given()
            if not all(isinstance(options.get(name, ""), str) for name in ("time_unit", "value_unit")):
                raise DataError("the units of measurement must be text.")
            costs = _whole(rules.BurnInCosts, stored, "costs")
            limits = [stored[name] for name in ("rule", "times", "reject_above", "accept_below")]
            if limits[-1] is None:
                raise KeyError("accept_below")
            with np.errstate(over="raise", invalid="raise"):
                policy = replace(cls(model, costs, *limits), read_options=options)
                saved = float(stored["cost"])
                check_finite(cost=policy.cost, saved_cost=saved)
        except KeyError as error:
            raise DataError(f"{path} is not a whole policy: it lacks {error}. Save it again.") from None
        except (TypeError, ValueError, ArithmeticError) as error:
            raise DataError(f"{path} does not hold a usable policy: {error!s:.300}") from None
        if abs(policy.cost - saved) > 1e-5 * policy.cost:
            message = (
                f"{path} was saved with a cost of {number(saved)}, but as it stands it costs "
                f"{number(policy.cost)}. If it was not edited on purpose, plan it again."
            )
            warn(Caution("policy-edited", message))
        return policy

    def _statistic_name(self) -> str:
        """What the limits apply to, with its unit of measurement as far as that is known."""
        unit = self.read_options.get("value_unit", "")
        if transform := self.read_options.get("transform"):
            unit = f"{transform} of {unit or 'the reading'}"
        if self._rule.watches == rules.RATE:
            per = amount(1, self.read_options.get("time_unit", "time units")).removeprefix("1 ")
            unit = f"{unit} per {per}".strip() + ("" if self.model.power == 1 else f"^{self.model.power:.4g}")
        return with_unit(self._rule.watches, None if self._rule.watches == rules.RATIO else unit)

    def _limits_table(self, digits: int = 4) -> Table:
        """The limits for people, and for a lab with the units of measurement and the weights of an estimated rate."""
        table = self.table()
        time_unit = self.read_options.get("time_unit", "")
        frame = table.assign(time_unit=time_unit, statistic=self._statistic_name(), units=self.costs.units)
        if self._rule.watches == rules.RATE:
            times = np.array(self.times)
            weights = [-np.diff(rate_weights(self.model, times[: k + 1]), append=0) for k in range(len(times))]
            frame = frame.join(pd.DataFrame(weights, columns=[f"weight_of_degradation_at_{t:.12g}" for t in times]))
        accept = {-np.inf: "none", np.inf: "all"}
        reject = {np.inf: "none", -np.inf: "all"}
        shown = {
            with_unit("Time", time_unit): [number(time, TYPED_DIGITS) for time in self.times],
            "Accept at or below": [accept.get(limit) or number(limit, digits) for limit in self.accept_below],
            "Reject above": [reject.get(limit) or number(limit, digits) for limit in self.reject_above],
            "Decided by then": table["share_decided"].map("{:.1%}".format),
        }
        deciding = (table["accept_below"] > -np.inf) | (table["reject_above"] < np.inf)
        return Table("limits", f"Limits on the {self._statistic_name()}", frame, pd.DataFrame(shown)[deciding])

    def _blocks(self) -> list[Block]:
        price = f"Expected cost {number(self.cost)} for {amount(self.costs.units, 'units', 12)}"
        if not self.burns_in:
            verdict = "release" if self.reject_above[0] > 0 else "reject"
            return [f"No burn-in: it is cheapest to {verdict} every unit untested. {price}."]
        return [
            f"{self._rule.title}. {price}: {100 * self.false_reject_rate:.3g}% of normal units are rejected, "
            f"{100 * self.escape_rate:.3g}% of weak units escape, and the mean time on test is "
            f"{number(self.mean_time, 4)}.",
            self._limits_table(5),
        ]

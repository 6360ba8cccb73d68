"""What a burn-in costs."""

from dataclasses import dataclass
from typing import Any

from degradlib.aliases import Values
from degradlib.errors import check_count, check_nonnegative, check_positive


@dataclass(frozen=True)
class BurnInCosts:
    r"""The prices that a burn-in policy trades against each other.

    With a fraction :math:`p` of weak units, a fraction :math:`\alpha` of normal units rejected and a fraction
    :math:`\beta` of weak units released, a batch is expected to cost

    .. math:: n \{C_\alpha (1 - p) \alpha + C_\beta\, p \beta + C_t\, E[\text{time}] + C_r\, E[\text{readings}]\}.

    A unit is read at time zero and at every inspection until it leaves.

    Parameters
    ----------
    false_reject
        :math:`C_\alpha`, for rejecting a normal unit.
    escape
        :math:`C_\beta`, for releasing a weak one.
    per_time
        :math:`C_t`, for keeping one unit on test for one unit of the model's time.
    per_reading
        :math:`C_r`, for reading one unit once.
    units
        :math:`n`. It scales the cost and leaves the best policy as it is.

    Examples
    --------
    >>> costs = BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)
    >>> round(costs.total(0.29, false_reject_rate=0.01, escape_rate=0.02, time=3, readings=13), 2)
    738.0
    """

    false_reject: float
    escape: float
    per_time: float
    per_reading: float = 0.0
    units: int = 1

    def __post_init__(self) -> None:
        check_positive(false_reject=self.false_reject, escape=self.escape)
        check_nonnegative(per_time=self.per_time, per_reading=self.per_reading)
        check_count(units=self.units)

    def total(
        self, weak_share: Values, false_reject_rate: Values, escape_rate: Values, time: Values, readings: Values
    ) -> Any:
        """The expected cost of a batch, given the error rates and a unit's mean time and number of readings."""
        errors = self.false_reject * (1 - weak_share) * false_reject_rate + self.escape * weak_share * escape_rate
        return self.units * (errors + self.per_time * time + self.per_reading * readings)

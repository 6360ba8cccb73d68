"""A use condition that is shares of time at several stresses."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError, check_finite, check_positive

_ROUNDING = 1e-6  # by which typed shares may miss a sum of one


@dataclass(frozen=True, init=False)
class MissionProfile:
    """Mission profile: the share of its life that a product spends at each stress, or at each pair of stresses.

    The profile is taken to repeat many times in a life, so that time runs at the mean of the acceleration factors.

    Examples
    --------
    >>> print(MissionProfile({85: 0.2, 40: 0.8}), MissionProfile.parse("85/60:0.25,40/30:75%"))
    85:20%,40:80% 85/60:25%,40/30:75%
    """

    conditions: tuple[Any, ...]
    shares: tuple[float, ...]

    def __init__(self, shares: Mapping[Any, float]) -> None:
        if not isinstance(shares, Mapping) or {np.shape(condition) for condition in shares} not in ({()}, {(2,)}):
            raise DataError("A mission profile gives each stress, or each pair, its share: {85: 0.2, 40: 0.8}.")
        for condition, share in shares.items():
            check_positive(share=share)
            for stress in np.ravel(condition).tolist():
                check_finite(stress=stress)
        total = sum(shares.values())
        if not math.isclose(total, 1, abs_tol=_ROUNDING):
            raise DataError(f"The shares of a mission profile must sum to 1, or 100%. These sum to {total:.4%}.")
        conditions = (tuple(map(float, each)) if np.ndim(each) else float(each) for each in shares)
        object.__setattr__(self, "conditions", tuple(conditions))
        object.__setattr__(self, "shares", tuple(map(float, shares.values())))

    @classmethod
    def parse(cls, text: str) -> Self:
        """From text such as ``85:20%,40:80%``, or for two stresses ``85/60:20%,40/30:80%``."""
        shares: dict[Any, float] = {}
        try:
            for part in text.split(","):
                condition, share = part.strip().split(":")
                stresses = tuple(map(float, condition.split("/")))
                key = stresses if len(stresses) > 1 else stresses[0]
                fraction = float(share.removesuffix("%")) / (100 if share.endswith("%") else 1)
                shares[key] = shares.get(key, 0.0) + fraction
        except ValueError:
            raise DataError(
                f"The use condition {text!r} is neither a number nor a mission profile. Write a profile as "
                "85:20%,40:80%, or for two stresses as 85/60:20%,40/30:80%."
            ) from None
        return cls(shares)

    def __str__(self) -> str:
        conditions = ("/".join(f"{stress:.12g}" for stress in np.ravel(each)) for each in self.conditions)
        return ",".join(f"{name}:{100 * share:.12g}%" for name, share in zip(conditions, self.shares, strict=True))

    def equivalent(self, factors: Callable[[Array], Array]) -> Any:
        """The constant condition that ages a product as fast, given the acceleration factors of any conditions.

        It lies on the line from the mildest condition to the harshest.
        """
        from scipy import optimize  # slow to import

        conditions = np.array(self.conditions)
        each = factors(conditions)
        mildest = conditions[each.argmin()]
        reach = conditions[each.argmax()] - mildest
        mean = np.average(each, weights=self.shares)
        if not each.min() < mean < each.max():
            return mildest.tolist()
        way = optimize.brentq(lambda way: np.log(factors((mildest + way * reach)[None])[0] / mean), 0, 1, xtol=1e-14)
        return (mildest + way * reach).tolist()

"""Profile likelihood limits of the Weibull and the lognormal, from the edge of the region of likely points.

It serves where `signed_root` cannot: for a limited failure population, and for a function that is
not one of the named quantities.

With few failures the region is far from an ellipse, and it may reach a share of 1. At any one share it is convex or
nearly so, so its edge is found along rays from that share's best point.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.models.lifetime.likelihood import Optimum
from degradlib.models.lifetime.signed_root import Peak

_RAYS = 16
_SLICES = 9
_ENDLESS = 1e50  # a limit this many times the estimate has met the range of floats, not the edge of the region


class Region:
    """The points whose log-likelihood is within ``drop`` of the maximum. With ``limited`` the share may move."""

    def __init__(self, peak: Peak, drop: float, limited: bool) -> None:
        self._likelihood = peak.likelihood
        self._best = peak.best
        self._floor = self._best.value - drop
        self._known = [self._best]
        self._slice = cache(self._find_slice)
        self._edge = cache(self._find_edge)
        self.log_shares = (peak.best.point[2], peak.best.point[2])
        if limited:
            self._known += peak.likelihood.along_shares(peak.likelihood.at_share(0.0, self._best))
            self.log_shares = self._range_of_shares()

    def _find_slice(self, log_share: float) -> Optimum:
        below = [peak for peak in self._known if peak.point[2] <= log_share]
        above = [peak for peak in self._known if peak.point[2] > log_share]
        near = [min(side, key=lambda peak: abs(peak.point[2] - log_share)) for side in (below, above) if side]
        return self._likelihood.at_share(log_share, *near)

    def _range_of_shares(self) -> tuple[float, float]:
        def slack(log_share: float) -> float:
            return max(self._slice(log_share).value - self._floor, -1e6)

        grid = sorted({float(peak.point[2]) for peak in self._known})
        while slack(grid[0]) > 0:
            grid.insert(0, grid[0] - 1)
        inside = [i for i, log_share in enumerate(grid) if slack(log_share) > 0]
        low = optimize.brentq(slack, grid[inside[0] - 1], grid[inside[0]], xtol=1e-10)
        if inside[-1] == len(grid) - 1:
            return low, 0.0
        return low, optimize.brentq(slack, grid[inside[-1]], grid[inside[-1] + 1], xtol=1e-10)

    def _find_edge(self, log_share: float, angle: float) -> Array | None:
        """Where a ray from the best point with a share leaves the region; None if no point with it is inside."""
        peak = self._slice(log_share)
        n = self._likelihood.free
        height = peak.value - self._floor
        if height < 1e-7:
            return peak.point if height > -1e-4 else None
        eigenvalues, axes = np.linalg.eigh(-peak.hessian[:n, :n])
        ray = np.zeros(3)
        ray[:n] = axes / np.sqrt(np.maximum(np.abs(eigenvalues), 1e-8)) @ axes.T @ [np.cos(angle), np.sin(angle)][:n]

        @cache
        def beyond(length: float) -> float:
            """Nearly straight in the length, since the log-likelihood is nearly a parabola."""
            fall = peak.value - self._likelihood.value(peak.point + length * ray) if length else 0.0
            return float(np.sqrt(np.clip(fall / height, 0, 100)) - 1)

        near = 0.0
        far = 1.2 * np.sqrt(2 * height)
        while beyond(far) < 0 and far < 1e6:
            near = far
            far = 3 * far
        length = far if beyond(far) < 0 else optimize.brentq(beyond, near, far, xtol=1e-12, rtol=1e-9, disp=False)
        return peak.point + length * (1 - 1e-8) * ray

    def limits(self, function: Callable[[Array], float]) -> tuple[float, float]:
        """The least and the greatest value of a function of a point."""
        centre = function(self._best.point)
        (low, high) = self.log_shares
        angles = np.linspace(0, 2 * np.pi, _RAYS if self._likelihood.free == 2 else 2, endpoint=False)

        @cache
        def value(log_share: float, angle: float) -> float:
            point = self._edge(log_share, angle)
            return centre if point is None else function(point)

        def limit(sign: int) -> float:
            def in_slice(turn: float) -> float:
                # The slices shrink like a square root at the ends of the range; in this variable they shrink evenly.
                log_share = min(low + (high - low) * (1 - np.cos(turn)) / 2, high)
                return least(lambda angle: sign * value(log_share, angle), angles, refine=len(angles) > 2)

            found = in_slice(0.0) if low == high else least(in_slice, np.linspace(0, np.pi, _SLICES))
            end = sign * min(found, sign * centre)
            if abs(end) > _ENDLESS * abs(centre) > 0:
                return float(np.copysign(np.inf, end))
            return 0.0 if abs(end) < abs(centre) / _ENDLESS < np.inf else float(end)

        return limit(1), limit(-1)


def least(function: Callable[[float], float], grid: Array, refine: bool = True) -> float:
    """The least value of a periodic function, from an even grid and then a search around its best point."""
    values = [function(x) for x in grid]
    best = int(np.argmin(values))
    step = grid[1] - grid[0]
    if not refine or np.isinf(values[best]) or np.ptp(np.nan_to_num(values) / 2) == 0:
        return values[best]
    size = abs(values[best]) or 1.0

    def steadied(x: float) -> float:
        with np.errstate(over="ignore"):
            values.append(function(x))
            return float(np.clip(np.arcsinh(np.float64(values[-1]) / size), -1e3, 1e3))

    optimize.minimize_scalar(steadied, bounds=(grid[best] - step, grid[best] + step), options={"xatol": 1e-3})
    return min(values)

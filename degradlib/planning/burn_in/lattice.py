"""Burn-in with many inspections, on a lattice of evenly spaced values.

Close inspections make each move sharp and skewed, so Gauss grids need many nodes and a step costs their square. On
a lattice a step is a convolution. Each move is shared between its two nearest nodes so that its mean is kept,
however sharp it is.
"""

import numpy as np
from scipy import fft, special

from degradlib.aliases import Array
from degradlib.models.mixture.walk import Corridor, LevelWalk, RatioWalk, level_cdf, level_pdf

MANY = 32
"""With more inspections than this, limits are searched for on a lattice."""

_GAUSS_NODES = 200  # up to here a Gauss grid is as quick
_FINE = 24  # nodes to a move, when a policy is priced
_MOST_NODES = 2**16  # at one inspection
_WORK = 500_000  # nodes at all the inspections together


def move_sizes(walk: LevelWalk) -> Array:
    """The scale of each move: its standard deviation, or its mean once that is smaller."""
    sizes = np.minimum(walk.means, np.sqrt(walk.means / walk.shape))
    return sizes * walk.loadings / walk.means**2 if isinstance(walk, RatioWalk) else sizes


def _shortfall(walk: LevelWalk, step: int, x: Array) -> Array:
    """The integral of a move's distribution function up to ``x``."""
    mean = walk.means[step]
    shape = walk.shape
    rise = walk.loadings[step] / walk._slack(step, x) if isinstance(walk, RatioWalk) else np.maximum(x, 1e-100)
    below = level_cdf(rise, mean, shape)
    part_mean = mean * (2 * special.ndtr(np.sqrt(shape / rise) * (rise - mean)) - below)
    if not isinstance(walk, RatioWalk):
        return x * below - part_mean
    part_inverse = ((2 * rise * level_pdf(rise, mean, shape) + below) / shape + part_mean) / mean**2
    return (x - walk.ceilings[step]) * below + walk.loadings[step] * part_inverse


class Step:
    """The move of some walks from one run of nodes to another. Arrays have a row a walk."""

    def __init__(self, walks: list[LevelWalk], step: int, spacing: float, origin: range, target: range) -> None:
        self._origins = len(origin)
        self._targets = len(target)
        offsets = np.arange(target.start - origin.stop, target.stop - origin.start + 2)
        wide = np.diff([_shortfall(walk, step, spacing * offsets) for walk in walks]) / spacing
        # Sharing between two nodes adds a sixth of the spacing squared to the variance. This takes it out again.
        kernel = wide[:, 1:-1] - np.diff(wide, 2) / 12
        self._size = fft.next_fast_len(kernel.shape[1], real=True)
        self._spectrum = fft.rfft(kernel, self._size)

    def forward(self, masses: Array) -> Array:
        """The mass that arrives at or below each target node, that is, below the midpoint to the next."""
        whole = fft.irfft(fft.rfft(masses, self._size) * self._spectrum, self._size)
        return whole[:, self._origins - 1 : self._origins - 1 + self._targets]

    def backward(self, drops: Array) -> Array:
        """From each origin, the mean of a function that is zero past the targets and falls by ``drops`` after each."""
        whole = fft.irfft(np.conj(fft.rfft(drops, self._size)) * self._spectrum, self._size)
        return whole[:, : self._origins][:, ::-1]


def nodes_around(low: float, high: float, spacing: float) -> range:
    """The run of nodes that covers an interval, with two to spare at each end."""
    return range(int(np.floor(low / spacing)) - 2, int(np.ceil(high / spacing)) + 3)


def cut(
    below: Array, nodes: range, spacing: float, lower: float, upper: float, ends: Array | None = None
) -> tuple[Array, Array]:
    """From the result of `Step.forward`: the masses between two limits, and the total at or below each limit."""
    places = np.clip(np.array([lower, upper]) / spacing - 0.5 - nodes.start, 0, len(nodes) - 1)
    near = np.clip(np.round(places).astype(int), 1, len(nodes) - 2)
    left = below[:, near - 1]
    middle = below[:, near]
    right = below[:, near + 1]
    gap = places - near
    if ends is None:
        # A parabola through three sums. The 1/24 turns a sum of the density at nodes into its integral.
        ends = middle + gap * (right - left) / 2 + (gap**2 / 2 + 1 / 24) * (right - 2 * middle + left)
    index = np.arange(len(nodes))
    kept = np.where(index <= places[0], ends[:, :1], np.where(index >= places[1], ends[:, 1:], below))
    masses = np.diff(kept, prepend=ends[:, :1])
    if places[1] - places[0] > 2:
        # What a limit leaves of a cell is not centred on its node. Moving a little inwards restores the mean.
        for place, inwards in zip(places, (1, -1), strict=True):
            cell = min(int(place) + 1, len(nodes) - 1)
            part = place % 1
            moved = (below[:, cell] - below[:, cell - 1]) * (part * (1 - part) / 2 - 1 / 24)
            masses[:, cell] -= moved
            masses[:, cell + inwards] += moved
    return masses, ends


def exits(walk: LevelWalk, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The chance of leaving downwards at each inspection, and upwards: on a lattice where that is much quicker."""
    corridor = Corridor(walk, lower, upper)
    if len(lower) <= MANY or max(len(grid.nodes) for grid in corridor.grids) <= _GAUSS_NODES:
        return corridor.exits()
    spans = np.array([walk.span(step) for step in range(len(lower))])
    lower = np.clip(corridor.lower, *spans.T)
    upper = np.clip(corridor.upper, *spans.T)
    # Finer than the scale of a move asks for, towards resolving its onset, as far as the work allows.
    onset = min(walk.spacing(step) for step in range(len(lower))) / 8
    spacing = min(float(move_sizes(walk).min()) / _FINE, max(onset, (upper - lower).sum() / _WORK))
    if (upper - lower).max() > _MOST_NODES * spacing:
        return corridor.exits()
    masses = np.ones((1, 1))
    origin = range(1)
    chances = np.zeros((2, len(lower)))
    for step, limits in enumerate(zip(lower, upper, strict=True)):
        target = nodes_around(*limits, spacing)
        total = masses.sum()
        exact = None if step else walk.cdf(0, np.array([limits]))  # from one point the move is at its sharpest
        masses, ends = cut(
            Step([walk], step, spacing, origin, target).forward(masses), target, spacing, limits[0], limits[1], exact
        )
        chances[:, step] = (ends[0, 0], total - ends[0, 1])
        origin = target
    down, up = chances.clip(0, 1)
    return down, up

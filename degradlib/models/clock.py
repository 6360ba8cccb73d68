r"""The clock on which every process runs: a power of time, sped up by stress.

At a constant standardised stress :math:`s` the clock shows :math:`\Lambda(t) = e^{bs} t^\beta`. When the stress
changes, a unit carries on from the time at which the new stress would have brought the clock to the same
reading (cumulative exposure), so

.. math:: \Lambda(t) = \Big(\int_0^t e^{b s(u)/\beta}\,du\Big)^\beta.
"""

import numpy as np

from degradlib.aliases import Array
from degradlib.data.paths import Paths, running_sums
from degradlib.errors import DataError
from degradlib.models.links import Link


def segment_clock(paths: Paths, power: float, stress_effect: float, link: Link) -> Array:
    """The clock at the end of each of ``paths.segments``."""
    segments = paths.segments
    speed = np.exp(stress_effect / power * link(segments.stress))
    if np.array_equal(segments.stress, segments.stress[segments.first][segments.index]):
        return (speed * segments.end) ** power
    return running_sums(speed * segments.duration, segments.first) ** power


def clock(paths: Paths, power: float = 1.0, stress_effect: float = 0.0, link: Link | None = None) -> Array:
    """The clock at each reading."""
    if link is None:
        return paths.time if power == 1 else paths.time**power
    return segment_clock(paths, power, stress_effect, link)[paths.segments.read]


def acceleration(stress: float | None, stress_effect: float, link: Link | None) -> float:
    """The factor ``exp(stress_effect * s)`` at a constant stress; None means the stress of use."""
    if stress is None:
        return 1.0
    if link is None:
        raise DataError("This model has no stress link, so it cannot be moved to another stress.")
    return float(np.exp(stress_effect * link(stress)))


def check_stress_levels(paths: Paths, link: Link | None) -> tuple[str, ...]:
    """Refuse a link that the data cannot estimate. Returns a caution if they have stresses and there is no link."""
    if link is None:
        if paths.stress is not None and np.ptp(paths.segments.stress) > 0:
            return ("The data have several stresses, and this fit ignores them. Give a link to use them.",)
        return ()
    if not isinstance(link, Link):
        raise DataError(f"link must be a link such as Arrhenius(use=20, top=105), not {link!r}.")
    if np.ptp(paths.segments.stress) == 0:
        raise DataError(
            f"Every reading is at one stress level, {paths.segments.stress[0]:g}, so the stress effect cannot be "
            "estimated. Test at a second level, or leave out the link."
        )
    return ()

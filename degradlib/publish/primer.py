"""The primer's picture of first passage, drawn when the book is built."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from degradlib.models.linear.wiener import LinearWiener
from degradlib.plots.style import BLUE, RED, STYLE, threshold_line


def draw_first_passage(file: Path) -> None:
    """Wiener paths with their first crossings marked, under the density of those crossing times."""
    model = LinearWiener(drift=0.002, diffusion=0.04)
    threshold = 10
    units = 6
    times = np.linspace(0, 10_000, 501)[1:]
    levels = model.simulate(times, units, rng=1).value.reshape(units, -1)
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(6.8, 4.6))
        above, below = figure.subplots(2, sharex=True, height_ratios=(1, 3))
        above.fill_between(times, model.life(threshold).pdf(times), color=RED, alpha=0.4)
        above.set(ylabel="Density\nof life", yticks=[], ylim=0)
        below.plot(times, levels.T, color=BLUE, linewidth=0.8)
        threshold_line(below, threshold, "threshold")
        lives = [times[crossed.argmax()] for crossed in levels >= threshold if crossed.any()]
        below.plot(lives, [threshold] * len(lives), "o", color=RED, label="first passage")
        below.set(xlabel="Time (hours)", ylabel="Degradation (%)", xlim=(0, times[-1]), ylim=(-1, 15))
        below.legend(loc="lower right")
        figure.savefig(file, dpi=130)

"""The life-stress plot of an accelerated degradation test."""

from typing import TYPE_CHECKING, Any

import numpy as np

from degradlib.analysis.base import estimate_in
from degradlib.analysis.forecast.crossings import ages_in_use, speeds_now
from degradlib.analysis.wording import life_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(analysis: Any, along: int, ax: "Axes") -> None:
    """Each unit's life, seen or forecast, against one stress, and the quantiles along the best model's slope."""
    from degradlib.plots.accelerated_life import Points, draw_life_stress  # matplotlib is slow to load
    from degradlib.plots.style import literal

    paths = analysis.paths
    model = analysis.fit.model
    distance = paths.distance(analysis.threshold)
    left = analysis.remaining["own_remaining"].loc[paths.labels].to_numpy() * speeds_now(model, paths, distance)
    seen = analysis.failures["time in use"].reindex(paths.labels).to_numpy()
    failed = ~np.isnan(seen)
    lives = np.where(failed, seen, ages_in_use(model, paths, distance)[paths.last] + left)
    label = literal(f"Life ({analysis._words.time_unit or 'time units'})")
    points = Points(
        paths.stress[paths.last], lives, {"failed": failed, "forecast to fail": ~failed}, paths.headings, label
    )
    lines = {life_name(share): life for share, life in analysis.quantiles["life"][::-1].items()}
    name = f"{life_name(analysis.headline_share)} in use,\n{analysis._question.interval_name()}"
    marked = (name, estimate_in(analysis.quantiles.loc[analysis.headline_share]))
    draw_life_stress(model, points, lines, marked, ax, along=along)

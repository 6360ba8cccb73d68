"""Figures. Each function takes an optional ``ax`` and returns it. A chapter's own figures have a module each."""

from degradlib.plots.acceleration import arrhenius, specimens
from degradlib.plots.degradation import boxes, paths
from degradlib.plots.diagnostics import normal_scores, remaining, residuals
from degradlib.plots.life import cdf, cdf_band, hazard, pdf, pp, qq

__all__ = [
    "arrhenius",
    "boxes",
    "cdf",
    "cdf_band",
    "hazard",
    "normal_scores",
    "paths",
    "pdf",
    "pp",
    "qq",
    "remaining",
    "residuals",
    "specimens",
]

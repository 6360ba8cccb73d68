"""Figures. Each function takes an optional ``ax`` and returns it. A chapter's own figures have a module each."""

from degradlib.plots.acceleration import arrhenius, specimens
from degradlib.plots.degradation import boxes, paths
from degradlib.plots.diagnostics import normal_scores, remaining, residuals
from degradlib.plots.forecasts import backtest, curves, forecast, life_forecast
from degradlib.plots.life import cdf, cdf_band, hazard, pdf, pp, qq
from degradlib.plots.lifetimes import probability

__all__ = [
    "arrhenius",
    "backtest",
    "boxes",
    "cdf",
    "cdf_band",
    "curves",
    "forecast",
    "hazard",
    "life_forecast",
    "normal_scores",
    "paths",
    "pdf",
    "pp",
    "probability",
    "qq",
    "remaining",
    "residuals",
    "specimens",
]

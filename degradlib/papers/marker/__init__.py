"""Shemehsavar and Amini, "Failure Inference and Optimization for Step Stress Model Based on Bivariate Wiener Model"."""

from degradlib.papers.marker.appendix import appendix_table
from degradlib.papers.marker.bayes import compare_posteriors, exact_draws, paper_draws, table4
from degradlib.papers.marker.design import implied_model, plans, table7
from degradlib.papers.marker.examples import LINK, STRESSES, cells, sample, table1
from degradlib.papers.marker.printed import compare_fits, printed_density, probabilities
from degradlib.papers.marker.rows import ledger
from degradlib.papers.marker.short_steps import short_step_chains
from degradlib.papers.marker.simulation import study

__all__ = [
    "LINK",
    "STRESSES",
    "appendix_table",
    "cells",
    "compare_fits",
    "compare_posteriors",
    "exact_draws",
    "implied_model",
    "ledger",
    "paper_draws",
    "plans",
    "printed_density",
    "probabilities",
    "sample",
    "short_step_chains",
    "study",
    "table1",
    "table4",
    "table7",
]

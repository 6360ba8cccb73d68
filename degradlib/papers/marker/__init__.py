"""Shemehsavar and Amini, "Failure Inference and Optimization for Step Stress Model Based on Bivariate Wiener Model"."""

from degradlib.papers.marker.appendix import appendix_table as appendix_table
from degradlib.papers.marker.bayes import compare_posteriors as compare_posteriors
from degradlib.papers.marker.bayes import exact_draws as exact_draws
from degradlib.papers.marker.bayes import paper_draws as paper_draws
from degradlib.papers.marker.bayes import short_step_chains as short_step_chains
from degradlib.papers.marker.bayes import table4 as table4
from degradlib.papers.marker.design import implied_model as implied_model
from degradlib.papers.marker.design import plans as plans
from degradlib.papers.marker.design import table7 as table7
from degradlib.papers.marker.printed import LINK as LINK
from degradlib.papers.marker.printed import STRESSES as STRESSES
from degradlib.papers.marker.printed import cells as cells
from degradlib.papers.marker.printed import compare_fits as compare_fits
from degradlib.papers.marker.printed import printed_density as printed_density
from degradlib.papers.marker.printed import probabilities as probabilities
from degradlib.papers.marker.printed import sample as sample
from degradlib.papers.marker.printed import table1 as table1
from degradlib.papers.marker.rows import ledger as ledger
from degradlib.papers.marker.simulation import study as study

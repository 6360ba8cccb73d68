r"""The Weibull and lognormal, in which :math:`z = (\log t - \mu)/\sigma` has one standard distribution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.life.barrier import log_normal_density, log_one_minus_exp


class Standard(NamedTuple):
    """The distribution of ``z``: its logarithms, the inverse of ``logsf``, and two derivatives of ``logpdf``."""

    logcdf: Callable[[Array], Array]
    logsf: Callable[[Array], Array]
    logpdf: Callable[[Array], Array]
    at_logsf: Callable[[Array], Array]
    logpdf_gradient: Callable[[Array], Array]
    logpdf_hessian: Callable[[Array], Array]
    log_mean: Callable[[Array], Array]  # of exp(sigma * z), as a function of sigma

    def limited_logsf(self, z: Array, share: float) -> Array:
        """The log reliability of a limited failure population, in which only a fraction ``share`` can fail."""
        if share == 1:
            return self.logsf(z)
        logsf = self.logsf(z)
        failed = -share * np.expm1(logsf)
        return np.where(failed < 0.5, np.log1p(-failed), np.log(1 - share + share * np.exp(logsf)))


SMALLEST_EXTREME = Standard(
    logcdf=lambda z: np.where(z < -40, z, log_one_minus_exp(-np.exp(z))),
    logsf=lambda z: -np.exp(z),
    logpdf=lambda z: z - np.exp(z),
    at_logsf=lambda logsf: np.log(-logsf),
    logpdf_gradient=lambda z: 1 - np.exp(z),
    logpdf_hessian=lambda z: -np.exp(z),
    log_mean=lambda sigma: special.gammaln(1 + sigma),
)
NORMAL = Standard(
    logcdf=special.log_ndtr,
    logsf=lambda z: special.log_ndtr(-z),
    logpdf=log_normal_density,
    at_logsf=lambda logsf: -special.ndtri_exp(logsf),
    logpdf_gradient=np.negative,
    logpdf_hessian=lambda z: np.full_like(z, -1.0),
    log_mean=lambda sigma: sigma**2 / 2,
)

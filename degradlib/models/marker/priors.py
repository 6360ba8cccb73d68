"""The default priors of `AcceleratedMarkerWiener`, which its method ``posterior`` describes."""

import numpy as np

from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError
from degradlib.inference.priors import Gamma, LogNormal, Normal, Prior, Uniform


def default_priors(
    data: Lifetimes, threshold: float, harshest: float, marker: bool
) -> tuple[dict[str, Prior], dict[str, float]]:
    """The priors, and values to start from. ``harshest`` is the test's highest standardised stress."""
    if harshest <= 0:
        raise DataError("No stress of the test lies beyond the use condition, towards the link's top stress.")
    priors: dict[str, Prior] = {}
    start = {}
    sizes = {"": threshold}
    time = float(np.average(data.time, weights=data.count))
    if marker and data.marker is not None:
        read = ~np.isnan(data.marker)
        if data.count[read] @ data.marker[read] <= 0:
            raise DataError("The marker does not rise. Change its sign, or leave it out with marker=False.")
        sizes["marker_"] = float(np.sqrt(np.average(data.marker[read] ** 2, weights=data.count[read])))
        priors["correlation"] = Uniform(-1.0, 1.0)
        start["correlation"] = 0.0
    for part, size in sizes.items():
        log_rate = float(np.log(size / time))
        variance = 0.2 * size**2 / time
        priors[f"{part}log_rate"] = Normal(log_rate - 2, 3.0)
        start[f"{part}log_rate"] = log_rate - 1
        priors[f"{part}stress_effect"] = Gamma(1.5, 2 / harshest)
        start[f"{part}stress_effect"] = 1 / harshest
        priors[f"{part}variance"] = LogNormal(variance, 2.5)
        start[f"{part}variance"] = variance
    return priors, start

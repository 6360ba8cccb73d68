"""Every model by name, for reading saved fits."""

import os
from typing import Any

from degradlib.inference.fit import Fit
from degradlib.inference.saving import decode_fit
from degradlib.models.lifetime.lomax import Lomax
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.links import LINKS
from degradlib.models.marker.accelerated import AcceleratedMarkerWiener
from degradlib.models.marker.wiener import MarkerWiener
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.process.gamma import GammaProcess
from degradlib.models.process.inverse_gaussian import InverseGaussianProcess
from degradlib.models.process.wiener import WienerProcess

MODELS: tuple[type, ...] = (
    GammaProcess,
    InverseGaussianMixture,
    InverseGaussianProcess,
    LinearWiener,
    Lomax,
    MarkerWiener,
    AcceleratedMarkerWiener,
    WienerProcess,
)


def load_fit(path: str | os.PathLike[str]) -> Fit[Any]:
    """Read a fit written by `Fit.save`, with its data, so that every interval can be had again."""
    return decode_fit(path, {kind.__name__: kind for kind in (*MODELS, *LINKS.values())})

"""What each candidate model of degradation paths is, in words."""

import inspect
from typing import Any

from degradlib.inference.fit import Fit
from degradlib.models.general.model import GeneralPath
from degradlib.models.linear.wiener import LinearWiener
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.process.gamma import GammaProcess
from degradlib.models.process.inverse_gaussian import InverseGaussianProcess
from degradlib.models.process.wiener import WienerProcess

_FAMILIES: dict[type, str] = {
    LinearWiener: "A steady trend",
    WienerProcess: "Wiener process: a trend with Brownian motion",
    GammaProcess: "Gamma process: wear that only grows",
    InverseGaussianProcess: "Inverse Gaussian process: wear that only grows",
    InverseGaussianMixture: "Two populations, weak and normal, each an inverse Gaussian process",
}

_FEATURES = {
    "drift_sd": "a rate that differs between units",
    "spread": "a rate that differs between units",
    "diffusion": "Brownian motion",
    "noise_sd": "measurement error",
    "power": "a power of time",
}


def describe(fit: Fit[Any]) -> str:
    """A candidate's family, and the features that were estimated. A user's model is described by its docstring."""
    model = fit.model
    if isinstance(model, GeneralPath):
        family = f"General path model: the {model.shape} curve with random effects"
    elif type(model) in _FAMILIES:
        family = _FAMILIES[type(model)]
    else:
        return inspect.cleandoc(type(model).__doc__ or model.name).partition("\n")[0]
    features = [text for name, text in _FEATURES.items() if name in fit.free]
    if isinstance(model, WienerProcess):
        features = [text for text in features if text != _FEATURES["diffusion"]]
    return "; ".join([family, *features])

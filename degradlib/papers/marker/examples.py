"""The paper's test, parameters and data sets."""

import numpy as np
import pandas as pd

from degradlib.data import datasets
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import check_choice
from degradlib.models.links import ZERO_CELSIUS, Arrhenius
from degradlib.models.marker.accelerated import AcceleratedMarkerWiener

CHANGES = (300, 400, 500)
END = 700.0
UNITS = 30
CELLS_CHANGE = 400

KELVIN = 273.0 + np.array([950.0, 1200.0, 1400.0])  # in use and in the two steps; the paper rounds 273.15
# The temperatures in degrees Celsius at which the library has the paper's kelvin.
USE, *STRESSES = (KELVIN - ZERO_CELSIUS).tolist()
LINK = Arrhenius(USE, STRESSES[-1])

# The paper's parameters in the order of `MarkerWiener.parameters`, and in Arrhenius form.
THETA = ("mu_X1", "mu_X2", "mu_Y1", "mu_Y2", "sigma2_X", "sigma2_Y", "rho")
THETA_STAR = ("a", "b", "c", "d", "sigma2_X", "sigma2_Y", "rho")


def table1(change: float = 400) -> AcceleratedMarkerWiener:
    """The model of Table 1, with the stress raised at ``change``."""
    value = datasets.printed("marker", "table1").set_index("parameter")["value"]
    return AcceleratedMarkerWiener.from_arrhenius(
        **value[["a", "b", "c", "d"]].to_dict(),
        variance=float(value["sigma2_X"]),
        marker_variance=float(value["sigma2_Y"]),
        correlation=float(value["rho"]),
        use=USE,
        stresses=STRESSES,
        changes=[change],
    )


def truth() -> dict[str, float]:
    """Table 1's model by the names of `THETA`."""
    return dict(zip(THETA, table1().on_test.parameters().values(), strict=True))


def as_text(table: str) -> pd.DataFrame:
    """A table by change time, as text, so that the digits show how it was rounded."""
    return datasets.printed("marker", table, dtype=str).astype({"tau": int})


def sample(change: int = 400) -> Lifetimes:
    """One of the three simulated tests of Table 3. Time is in days."""
    check_choice("change", change, CHANGES)
    table = datasets.printed("marker", "marker_simulated").query("tau == @change")
    return Lifetimes(table["time"], table["time"] < END, marker=table["marker"])


def cells() -> Lifetimes:
    """The 29 aluminium reduction cells of Table 6, from Whitmore, Crowder and Lawless (1998).

    Time is in days, and the marker is distortion in inches. The cells ran under uniform conditions: the change
    of stress at day 400 is supposed.
    """
    table = datasets.printed("marker", "aluminium_cells")
    return Lifetimes(table["time"], np.ones(len(table)), marker=table["marker"])

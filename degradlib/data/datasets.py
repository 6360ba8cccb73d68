"""Example data: tables printed in the papers, which ship with the package, and public files, which do not.

Public files are looked for in the folder named by ``DEGRADLIB_DATA``, then in the user's cache, where
``degradlib fetch`` puts them.
"""

import warnings
from importlib import resources
from typing import Any

import pandas as pd

from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.public import available, locate

__all__ = ["available", "circuits", "flight_control", "lasers", "leds", "printed", "simulated_lasers"]


def printed(paper: str, table: str, **options: Any) -> pd.DataFrame:
    """A table as one of the papers prints it. The options go to `pandas.read_csv`."""
    with (resources.files("degradlib.data") / "printed" / paper / f"{table}.csv").open("rb") as file:
        return pd.read_csv(file, **options)


def simulated_lasers(hours: bool = False) -> Paths:
    """The 200 simulated lasers of Morita et al., Table 8. Time is in thousands of hours, unless ``hours``."""
    table = printed("burn-in", "laser_simulated")
    return Paths(table["unit"], table["time"] * (1000 if hours else 1), table["value"])


def flight_control() -> Lifetimes:
    """The 14 flight-control packages of Myhre and Saunders. Time is in minutes."""
    table = printed("screening", "flight_control")
    return Lifetimes(table["time"], table["failed"])


def lasers(hours: bool = True) -> Paths:
    """15 GaAs lasers from Meeker and Escobar (1998): percent rise in current, which fails at 10.

    Time is in hours, or in thousands of hours when ``hours`` is false. Needs the public file ``laser.txt``.
    """
    table = pd.read_csv(locate("laser.txt"), sep=r"\s+").melt("time", var_name="unit")
    return Paths(table["unit"], table["time"] / (1 if hours else 1000), table["value"])


def _r_table(name: str) -> pd.DataFrame:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes with no Python twin; the columns are read all the same
        return next(iter(rdata.read_rda(locate(name)).values()))


def leds() -> Paths:
    """75 LEDs at 25, 65 and 105 C from Hamada et al. (2008). Time is in hours.

    Relative luminosity falls from 1 and fails at 0.5; degradation is minus its logarithm. Needs the public
    file ``luminosity.rda``.
    """
    table = _r_table("luminosity.rda").astype(float)
    return Paths(
        table["unit"].astype(int),
        table["hours"],
        table["luminosity"],
        table["celsius"],
        falling=True,
        transform="log",
    )


def circuits() -> Lifetimes:
    """4,156 integrated circuits from Meeker (1987). Time is in hours. Needs the public file ``lfp1370.rda``."""
    table = _r_table("lfp1370.rda")
    return Lifetimes(table["hours"], table["event"] == "Failure", table["count"])

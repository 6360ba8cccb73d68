"""Example data: tables printed in the papers, which ship with the package, and public files, which do not.

Public files are looked for in the folder named by ``DEGRADLIB_DATA``, then in the user's cache, where
``degradlib fetch`` puts them. With ``fallback=True``, a loader warns of an absent file and returns simulated data.
"""

import os
import warnings
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.public import available, locate
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError, DegradlibWarning

__all__ = [
    "adhesive_bond_b",
    "alloy_a",
    "available",
    "circuits",
    "device_a",
    "device_b",
    "flight_control",
    "lasers",
    "led_a",
    "leds",
    "printed",
    "simulated_cells",
    "simulated_lasers",
]


def printed(paper: str, table: str, **options: Any) -> pd.DataFrame:
    """A table as one of the papers prints it. The options go to `pandas.read_csv`."""
    with (resources.files("degradlib.data") / "printed" / paper / f"{table}.csv").open("rb") as file:
        return pd.read_csv(file, **options)


def simulated_lasers(hours: bool = False) -> Paths:
    """The 200 simulated lasers of Morita et al., Table 8. Time is in thousands of hours, unless ``hours``."""
    table = printed("burn-in", "laser_simulated")
    return Paths(table["unit"], table["time"] * (1000 if hours else 1), table["value"])


def simulated_cells() -> Lifetimes:
    """The 30 simulated items of Shemehsavar and Amini, Table 3: at 1200 C to day 400, then at 1400 C to day 700."""
    table = printed("marker", "marker_simulated").query("tau == 400")
    return Lifetimes(table["time"], table["time"] < 700, marker=table["marker"])


def flight_control() -> Lifetimes:
    """The 14 flight-control packages of Myhre and Saunders. Time is in minutes."""
    table = printed("screening", "flight_control")
    return Lifetimes(table["time"], table["failed"])


def _absent(name: str, fallback: bool) -> bool:
    """Whether simulated data must stand in for a public file. Warns if so."""
    if not fallback or available(name):
        return False
    message = f"The public file {name} is absent, so simulated data stand in for it. 'degradlib fetch' gets it."
    warnings.warn(message, DegradlibWarning, stacklevel=3)
    return True


def lasers(hours: bool = True, *, fallback: bool = False) -> Paths:
    """15 GaAs lasers from Meeker and Escobar (1998): percent rise in current, which fails at 10.

    Time is in hours, or in thousands of hours when ``hours`` is false. Needs the public file ``laser.txt``.
    """
    if _absent("laser.txt", fallback):
        return simulated_lasers(hours)
    table = pd.read_csv(locate("laser.txt"), sep=r"\s+").melt("time", var_name="unit")
    return Paths(table["unit"], table["time"] / (1 if hours else 1000), table["value"])


def _r_table(name: str) -> pd.DataFrame:
    import rdata

    with warnings.catch_warnings(
        action="ignore"
    ):  # about R classes with no Python twin; the columns are read all the same
        return next(iter(rdata.read_rda(locate(name)).values()))


def leds(*, fallback: bool = False) -> Paths:
    """75 LEDs at 25, 65 and 105 C from Hamada et al. (2008). Time is in hours.

    Relative luminosity falls from 1 and fails at 0.5; degradation is minus its logarithm. Needs the public
    file ``luminosity.rda``.
    """
    if _absent("luminosity.rda", fallback):  # the Wiener process of He, Yue and He, at their estimates
        time = 100.0 * np.arange(1, 30)
        celsius = np.repeat([25.0, 65.0, 105.0], 25)
        rate = np.exp(-12.9156 + 1708 * (1 / 293.15 - 1 / (celsius[:, None] + 273.15)))
        steps = np.diff(time**1.4906, prepend=0)
        fall = (rate * np.random.default_rng(0).normal(steps, 113 * np.sqrt(steps), (75, 29))).cumsum(axis=1)
        columns = np.repeat(np.arange(1, 76), 29), np.tile(time, 75), np.exp(-fall).ravel(), np.repeat(celsius, 29)
        return Paths(*columns, falling=True, transform="log")
    table = _r_table("luminosity.rda").astype(float)
    return Paths(
        table["unit"].astype(int), table["hours"], table["luminosity"], table["celsius"], falling=True, transform="log"
    )


def _headed(paths: Paths, **headings: str) -> Paths:
    paths.headings = headings
    return paths


def alloy_a(transform: str | None = "log", *, fallback: bool = False) -> Paths:
    """21 fatigue cracks from Hudak et al. (1978), by way of Lu and Meeker (1993). Time is in millions of cycles.

    A crack grows from a notch of 0.9 inches and fails at 1.6. Needs the public file ``AlloyA.csv``.
    """
    if _absent("AlloyA.csv", fallback):
        rng = np.random.default_rng(0)
        unit = np.repeat(np.arange(21), 13)
        time = np.tile(np.arange(13) / 100, 21)
        rate = rng.normal(3.1, 0.5, 21)[unit]
        bend = rng.normal(1.6, 0.2, 21)[unit]
        length = 0.9 * np.maximum(1 - bend * rate * time, 1e-3) ** (-1 / bend)
        seen = (time == 0) | (np.roll(length, 1) < 1.6)
        length = np.round(length * np.exp(rng.normal(0, 0.006, len(time)) * (time > 0)), 2)
        columns = unit[seen] + 1, time[seen], length[seen]
    else:
        table = pd.read_csv(locate("AlloyA.csv"))
        columns = table["Specimen Number"], table["Millions of Cycles"], table["Length (in)"]
    return _headed(Paths(*columns, transform=transform), time="Millions of cycles", value="Crack length (in)")


def device_b(*, fallback: bool = False) -> Paths:
    """34 power amplifiers at 150, 195 and 237 C, simulated by Meeker, Escobar and Lu (1998). Time is in hours.

    Output falls from 0 dB and fails at -0.5; the stress of use is 80 C. Needs the public file ``DeviceB.csv``.
    """
    if _absent("DeviceB.csv", fallback):
        rng = np.random.default_rng(0)
        group = np.repeat([0, 1, 2], [7, 12, 15])
        unit = np.repeat(np.arange(34), np.array([32, 16, 8])[group])
        time = 125.0 * (1 + pd.Series(unit).groupby(unit).cumcount())
        celsius = np.array([150, 195, 237])[group[unit]]
        rate = np.exp(rng.normal(-7.6, 0.4, 34)[unit] + 7750 * (1 / 468.15 - 1 / (celsius + 273.15)))
        drop = np.exp(rng.normal(0.35, 0.13, 34))[unit] * np.expm1(-rate * time) + rng.normal(0, 0.024, len(unit))
        paths = Paths(unit + 1, time, drop, celsius, falling=True, start=0)
    else:
        table = pd.read_csv(locate("DeviceB.csv"))
        paths = Paths(
            *(table[name] for name in ("Device Number", "Hours", "Power Drop (dB)", "DegreesC")), falling=True
        )
    return _headed(paths, time="Hours", value="Change in power (dB)", stress="Temperature (°C)")


def led_a(*, fallback: bool = False) -> Paths:
    """150 LEDs under temperature and current, from Pascual, Meeker and Escobar (2006).

    Time is in hours since the first reading, at 138 hours. Output relative to that reading fails at 0.6; the stress
    of use is 40 C and 20 mA. Needs the public file ``LED-Asubset.csv``.
    """
    if _absent("LED-Asubset.csv", fallback):
        rng = np.random.default_rng(0)
        cells = [(61, 30), (77, 40), (94, 30), (110, 40), (114, 30)]
        stress = np.repeat(cells, 270, axis=0)
        time = 85.0 * np.arange(1, 10)
        rate = np.exp(-7.1 + 690 * (1 / 367.15 - 1 / (stress[::9, :1] + 273.15))) * (stress[::9, 1:] / 30) ** 0.3
        steps = np.diff(time**0.77, prepend=0)
        output = 1 - rng.normal(rate * steps, 0.0012 * np.sqrt(steps)).cumsum(axis=1).ravel()
        paths = Paths(np.repeat(np.arange(1, 151), 9), np.tile(time, 150), output, stress, falling=True, start=1)
    else:
        table = pd.read_csv(locate("LED-Asubset.csv"))
        columns = (table[name] for name in ("Unit Number", "Hours", "Relative Change", ["DegreesC", "Current (mA)"]))
        paths = Paths(*columns, falling=True, start="first")
    return _headed(paths, time="Hours", value="Relative output", stress="Temperature (°C)", stress2="Current (mA)")


def adhesive_bond_b(*, fallback: bool = False) -> Specimens:
    """88 bonds, each aged at 50, 60 or 70 C and then broken, from Escobar, Meeker, Kugler and Kramer (2003).

    Time is in weeks. Strength fails at 40 newtons; the stress of use is 25 C. The file lists the eight baseline
    bonds under every temperature, and they count once here. Needs the public file ``AdhesiveBondB.csv``.
    """
    if _absent("AdhesiveBondB.csv", fallback):
        weeks = np.repeat([0, 2, 6, 12, 16, 2, 6, 12, 2, 6, 12], 8)
        celsius = np.repeat([50, 60, 70], [40, 24, 24])
        loss = 0.1 * np.exp(7400 * (1 / 323.15 - 1 / (celsius + 273.15))) * np.sqrt(weeks)
        newtons = np.exp(np.random.default_rng(0).normal(4.47 - loss, 0.16)).round(1)
        early = np.arange(88) % 14 == 13  # something else broke first
        bonds = Specimens(weeks, np.where(early, (0.6 * newtons).round(1), newtons), celsius, early)
    else:
        table = pd.read_csv(locate("AdhesiveBondB.csv"))
        bonds = Specimens(table["Weeks"], table["Newtons"], table["DegreesC"], table["Censoring Indicator"] == "Right")
        bonds = bonds.without(bonds.repeated)
    bonds.headings = {"time": "Weeks", "value": "Strength (N)", "stress": "Temperature (°C)"}
    return bonds


def device_a(*, fallback: bool = False) -> Lifetimes:
    """165 devices in an accelerated life test at 10, 40, 60 and 80 C, from Hooper and Amster (1990). Time is in hours.

    The use condition is 10 C. Needs the table ``life-tests/data/device_a.csv`` beside the folder ``DEGRADLIB_DATA``,
    with the columns ``lower``, ``upper``, ``count`` and ``stress``. ``degradlib fetch`` does not download it.
    """
    folder = os.environ.get("DEGRADLIB_DATA")
    file = Path(folder or ".").parent / "life-tests" / "data" / "device_a.csv"
    if folder and file.is_file():
        table = pd.read_csv(file)
        lives = Lifetimes.between(table["lower"], table["upper"], table["count"], stress=table["stress"])
    elif fallback:  # the same test of the lognormal Arrhenius model that fits the real devices
        message = "The public table device_a.csv is absent, so simulated data stand in."
        warnings.warn(message, DegradlibWarning, stacklevel=2)
        celsius = np.repeat([10.0, 40.0, 60.0, 80.0], [30, 100, 20, 15])
        location = 12.26 - 0.628 * 11605 * (1 / 283.15 - 1 / (celsius + 273.15))
        hours = np.random.default_rng(0).lognormal(location, 0.978).round()
        lives = Lifetimes(np.minimum(hours, 5000), hours <= 5000, stress=celsius)
    else:
        raise DataError("device_a.csv is not in life-tests/data, beside the folder that DEGRADLIB_DATA names.")
    lives.headings = {"time": "Hours", "stress": "Temperature (°C)"}
    return lives


def circuits() -> Lifetimes:
    """4,156 integrated circuits from Meeker (1987). Time is in hours. Needs the public file ``lfp1370.rda``."""
    table = _r_table("lfp1370.rda")
    return Lifetimes(table["hours"], table["event"] == "Failure", table["count"])

"""Small simulated files, laid out as a laboratory would keep them, for trying the library without data of one's own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import RandomState

from degradlib.aliases import Array

_KELVIN_PER_EV = 11604.518
_LASER_READING = "Current increase (%)"


@dataclass(frozen=True)
class Example:
    """A simulated file: its name without the extension, what it holds, and a command that takes it."""

    name: str
    about: str
    command: str
    simulate: Callable[[RandomState], pd.DataFrame]
    seed: int

    @property
    def file(self) -> str:
        """The name to save it under."""
        return f"{self.name}.csv"

    def text(self) -> str:
        """The file as CSV. `RandomState` draws the same numbers in every release of numpy; a `Generator` need not."""
        return self.simulate(RandomState(self.seed)).to_csv(index=False, lineterminator="\n")


def _acceleration(celsius: Array, use: float, energy: float) -> Array:
    """Arrhenius acceleration factors, for an activation energy in eV."""
    return np.exp(energy * _KELVIN_PER_EV * (1 / (use + 273.15) - 1 / (celsius + 273.15)))


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:02d}" for number in range(1, count + 1)]


def _lasers(random: RandomState, prefix: str, count: int, hours: Array) -> pd.DataFrame:
    """Wiener paths with a normal rate for each unit, a row a reading. The true B10 life at 10% is 3,935 hours."""
    rate = random.normal(0.002, 0.0004, (count, 1))
    rises = random.normal(rate * np.diff(hours), 0.008 * np.sqrt(np.diff(hours)))
    readings = np.column_stack([np.zeros(count), rises.cumsum(axis=1)])
    return pd.DataFrame(
        {
            "Serial": np.repeat(_names(prefix, count), len(hours)),
            "Hours": np.tile(hours, count),
            _LASER_READING: readings.ravel().round(2),
        }
    )


def _wear(random: RandomState) -> pd.DataFrame:
    return _lasers(random, "L", 15, np.arange(0, 4001, 250))


def _new_units(random: RandomState) -> pd.DataFrame:
    return _lasers(random, "N", 5, np.arange(0, 3001, 250))


def _accelerated_wear(random: RandomState) -> pd.DataFrame:
    """Lines with a lognormal rate and 0.6 eV, a row a unit. The median life at 5% and 50 °C is 50,000 hours."""
    celsius = np.repeat([85, 105, 125], 8)
    rate = random.lognormal(np.log(5 / 50_000), 0.25, len(celsius)) * _acceleration(celsius, 50, 0.6)
    table = pd.DataFrame({"Resistor": _names("R", len(celsius)), "Temperature (C)": celsius})
    for hours in (168, 336, 504, 672, 840, 1008):
        table[f"{hours} h"] = random.normal(rate * hours, 0.02).round(2)
    return table


def _burn_in(random: RandomState) -> pd.DataFrame:
    """Inverse Gaussian paths, a column a unit. Every fifth unit is weak, and wears half as fast again."""
    hours = np.arange(0, 2001, 250)
    rise = np.tile([0.45, 0.45, 0.45, 0.45, 0.675], 10)
    random.shuffle(rise)
    rises = random.wald(rise, 18 * rise**2, (len(hours) - 1, len(rise)))
    readings = np.vstack([np.zeros(len(rise)), rises.cumsum(axis=0)]).round(2)
    return pd.DataFrame({"Hours": hours} | dict(zip(_names("U", len(rise)), readings.T, strict=True)))


def _life_test(prefix: str, lives: Array, end: float) -> pd.DataFrame:
    """The record of a test that stopped at ``end``, a row an item."""
    return pd.DataFrame(
        {
            "Serial": _names(prefix, len(lives)),
            "Hours": np.ceil(np.minimum(lives, end)).astype(int),
            "Status": np.where(lives <= end, "Failed", "Running"),
        }
    )


def _lifetimes(random: RandomState) -> pd.DataFrame:
    """Weibull lives of shape 2.2 and scale 12,000 hours, so that B10 is 4,310 hours."""
    return _life_test("P", 12_000 * random.weibull(2.2, 30), 10_000)


def _accelerated_life(random: RandomState) -> pd.DataFrame:
    """Weibull lives of shape 2 with 0.7 eV. At 55 °C the scale is 60,000 hours, so that B10 is 19,500 hours."""
    celsius = np.repeat([85, 105, 125], 20)
    lives = 60_000 * random.weibull(2, len(celsius)) / _acceleration(celsius, 55, 0.7)
    table = _life_test("C", lives, 5000)
    table.insert(1, "Temperature (C)", celsius)
    return table


def _one_oven(random: RandomState) -> pd.DataFrame:
    """A constant rate of 50 FIT at 55 °C, with 0.7 eV, in a row for each failure and one for the survivors."""
    lives = random.exponential(1 / 50e-9, 231) / _acceleration(np.array(125), 55, 0.7)
    rows = [(int(np.ceil(hours)), "Failed", 1) for hours in np.sort(lives[lives <= 1000])]
    table = pd.DataFrame([*rows, (1000, "Running", len(lives) - len(rows))], columns=["Hours", "Status", "Quantity"])
    return table.assign(**{"Temperature (C)": 125})


def _suppliers(random: RandomState) -> pd.DataFrame:
    """Weibull lives of shape 2.5, with a scale of 2,000 hours for supplier A and of 3,500 for B."""
    table = _life_test("F", np.repeat([2000, 3500], 20) * random.weibull(2.5, 40), 3500)
    table.insert(1, "Supplier", np.repeat(["A", "B"], 20))
    return table


def _inspections(random: RandomState) -> pd.DataFrame:
    """Weibull lives of shape 3 and scale 1,800 cycles, counted at each inspection."""
    cycles = np.arange(250, 2001, 250)
    lives = 1800 * random.weibull(3, 77)
    working = np.sum(lives[:, None] > cycles, axis=0)
    return pd.DataFrame({"Cycles": cycles, "Failures": -np.diff(working, prepend=len(lives)), "Survivors": working})


def _specimens(random: RandomState) -> pd.DataFrame:
    """Strength whose logarithm falls with the square root of time, with 0.65 eV, a row a specimen."""
    conditions = [(50, 0), *((celsius, weeks) for celsius in (50, 60, 70) for weeks in (2, 6, 12, 16))]
    celsius, weeks = np.repeat(conditions, 5, axis=0).T
    loss = 0.04 * np.sqrt(weeks * _acceleration(celsius, 25, 0.65))
    strength = random.lognormal(np.log(90) - loss, 0.08)
    return pd.DataFrame({"Temperature (C)": celsius, "Weeks": weeks, "Strength (N)": strength.round(1)})


_ALL = (
    Example(
        "wear",
        "Degradation paths: 15 lasers, which fail when their current has risen by 10%.",
        "analyze wear.csv --threshold 10",
        _wear,
        seed=0,
    ),
    Example(
        "new-units",
        "Five more such lasers, to forecast from a saved analysis of wear.csv.",
        "inspect new-units.csv",
        _new_units,
        seed=1,
    ),
    Example(
        "accelerated-wear",
        "Accelerated paths: the drift of 24 resistors at three temperatures, in percent.",
        "analyze accelerated-wear.csv --threshold 5 --use 50 --value-unit %",
        _accelerated_wear,
        seed=2,
    ),
    Example(
        "burn-in",
        "A pilot batch for burn-in: the wear of 50 units, of which some are weak.",
        "run burn-in -p data burn-in.csv -p batch_units 1000",
        _burn_in,
        seed=3,
    ),
    Example(
        "lifetimes",
        "A life test: 30 pumps, stopped at 10,000 hours.",
        "analyze lifetimes.csv --side lower",
        _lifetimes,
        seed=4,
    ),
    Example(
        "inspections",
        "Readout data: 77 solder joints, inspected every 250 thermal cycles.",
        "analyze inspections.csv",
        _inspections,
        seed=5,
    ),
    Example(
        "accelerated-life",
        "An accelerated life test: 60 capacitors at three temperatures.",
        "analyze accelerated-life.csv --use 55",
        _accelerated_life,
        seed=6,
    ),
    Example(
        "one-oven",
        "A qualification test: 231 chips run for 1,000 hours at 125 °C.",
        "analyze one-oven.csv --use 55 --activation-energy 0.7 --shape 1 --side lower --level 0.6",
        _one_oven,
        seed=9,
    ),
    Example(
        "suppliers",
        "Groups to compare: a life test of 20 fans from each of two suppliers.",
        "analyze suppliers.csv --by Supplier",
        _suppliers,
        seed=7,
    ),
    Example(
        "specimens",
        "A destructive test: 65 adhesive bonds, aged at three temperatures and then broken.",
        "analyze specimens.csv --threshold 45 --use 25",
        _specimens,
        seed=8,
    ),
)

EXAMPLES = {example.name: example for example in _ALL}
"""Each example by name."""

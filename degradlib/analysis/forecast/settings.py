"""The statistical settings of the forecast. book/forecasts.md scores them on data left out of their choice."""

from dataclasses import dataclass

METHOD_VERSION = 2
"""Raise it with any change to a setting or a rule that moves a forecast. Release 0.3.0 had version 1."""


@dataclass(frozen=True)
class ForecastSettings:
    """Every number in the forecast that is a matter of judgement.

    Attributes
    ----------
    equal_share
        The share of draws that goes to all the models alike. AIC rewards the fit to the readings so far, and is too
        sure about which shape will last.
    model_error
        The spread of the factor by which a draw stretches its extrapolation in log time, since no model is the truth.
    steady_share
        The share of draws in which wear does not slow down beyond the level that half the units have reached. A curve
        can level off on thin evidence, and then gives a life that is far too long.
    prior_units
        How many units' worth of trust the models keep against observed failures. It is also the ridge penalty of the
        landmark regression, and the number of units that must outlast a time for the test to speak about it.
    landmark_split
        The share of its age at which a unit's path is cut into an earlier and a later rise, for that regression. Two
        rises show both the pace and its change, and few failures can support no more.
    stress_trend
        A model is excluded if its units' lives, carried to the use condition, still go with their stress by so many
        standard errors. A likelihood can bend the stress effect to suit the size of the scatter.
    rarest
        No confidence limit rules out a fraction of units below this share of one tested unit. A test says nothing of
        a kind of unit that it was unlikely to hold.
    outlier_steps
        A reading is a transient outlier if it stands so many usual steps clear of the path on both sides. Normal
        measurement error all but never does.
    outlier_window
        The number of readings on each side whose median marks the path. Three sees past one other outlier.
    most_readings
        A path is thinned to so many readings. Close readings mostly tell of brief disturbances, which a model would
        carry into the far future.
    """

    equal_share: float = 0.1
    model_error: float = 0.3
    steady_share: float = 0.4
    prior_units: float = 3.0
    landmark_split: float = 0.5
    stress_trend: float = 3.0
    rarest: float = 0.01
    outlier_steps: float = 6.0
    outlier_window: int = 3
    most_readings: int = 25


SETTINGS = ForecastSettings()

AT_FACE_VALUE = ForecastSettings(
    equal_share=0.0,
    model_error=0.0,
    steady_share=0.0,
    prior_units=float("inf"),
    outlier_steps=float("inf"),
    most_readings=2**31,
)
"""For a single model that was asked for by name: it is taken to be right, and is fitted to every reading."""

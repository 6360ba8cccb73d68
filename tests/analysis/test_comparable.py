"""Groups and new units are refused, or cautioned, by one check that two data sets are comparable."""

import numpy as np
import pytest

import degradlib as dl

LINK = dl.Arrhenius(25, 70)
CELSIUS = np.repeat([50.0, 60, 70], 4)


def lives(headings, shift=0.0):
    made = dl.AcceleratedLife("weibull", 7, 0.3, stress_effect=3, link=LINK).simulate(12, stress=CELSIUS, rng=0)
    data = dl.Lifetimes(made.time, made.failed, stress=CELSIUS + shift)
    data.headings = headings
    return data


def paths(headings, shift=0.0):
    made = dl.WienerProcess(-1.5, 0.1, stress_effect=2, link=LINK).simulate([1, 2, 3], 12, stress=CELSIUS, rng=0)
    data = dl.Paths(made.unit, made.time, made.value, made.stress + shift)
    data.headings = headings
    return data


def grouped_lives(first, second, shift=0.0):
    return dl.analyze_groups({"a": lives(first), "b": lives(second, shift)}, use=25)


def grouped_paths(first, second, shift=0.0):
    return dl.analyze_groups({"a": paths(first), "b": paths(second, shift)}, 6, use=25, model="M3")


def predicted(first, second, shift=0.0):
    return dl.analyze(paths(first), 6, use=25, model="M3").predict(paths(second, shift), within=1)


@pytest.mark.parametrize("compare", [grouped_lives, grouped_paths, predicted])
@pytest.mark.parametrize(
    ("role", "first", "second"),
    [("time", "Hours", "Days"), ("stress", "Temp (C)", "Temp (F)"), ("stress", "Oven", "Voltage")],
)
def test_other_units_or_quantities_are_refused_by_name(compare, role, first, second):
    with pytest.raises(dl.DataError, match="cannot be compared") as refusal:
        compare({role: first}, {role: second})
    assert repr(first) in str(refusal.value) and repr(second) in str(refusal.value)


def test_headings_that_agree_or_are_silent_pass():
    assert (
        grouped_lives({"time": "Hours", "stress": "Oven"}, {"time": "Age (h)", "stress": "Temp (C)"})
        .ratios["ratio"]
        .eq(1)
        .all()
    )
    assert "stress-out-of-range" not in [each.code for each in grouped_lives({"time": "Days"}, {}, shift=8).cautions]


def test_a_stress_far_outside_the_range_is_cautioned():
    assert grouped_lives({}, {}, shift=273.15).cautions[0].code == "stress-out-of-range"
    with pytest.warns(dl.DegradlibWarning, match="343.15 of the new units"):
        predicted({}, {}, shift=273.15)

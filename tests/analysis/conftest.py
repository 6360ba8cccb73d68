from functools import cache
from pathlib import Path

import pytest

import degradlib as dl

# Small invented files: how each is read, and what is asked of it.
CASES = {
    "crack": ({}, {"threshold": 25}),
    "dips": ({"falling": True}, {"threshold": 0.77}),
    "saturating": ({}, {"threshold": 0.5, "use": 80}),
    "all_failed": ({}, {"threshold": 0.45}),
    "starts": ({"falling": True}, {"threshold": 66}),
    "no_zero_row": ({}, {"threshold": 30}),
    "grams": ({"stress": "grams"}, {"threshold": 5, "use": 2}),
    "stability_early": ({"falling": True}, {"threshold": 28.5}),
    "stability_wide": ({"falling": True}, {"threshold": 48}),
}


@cache
def _paths(name):
    return dl.read_paths(Path(__file__).parent / "cases" / f"{name}.csv", **CASES[name][0])


@cache
def _analysis(name, **changes):
    return dl.analyze(_paths(name), **CASES[name][1] | changes)


@pytest.fixture(scope="session")
def case():
    """The analysis of a small file by name, with any options changed."""
    return _analysis

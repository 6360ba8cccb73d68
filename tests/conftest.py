import matplotlib
import pytest

from degradlib.data import datasets

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def need():
    """need("laser.txt") skips the test when that public file is absent."""

    def check(name):
        if not datasets.available(name):
            pytest.skip(f"the public file {name} is absent: set DEGRADLIB_DATA or run 'degradlib fetch'")

    return check


@pytest.fixture(scope="session")
def lasers(need):
    need("laser.txt")
    return datasets.lasers()

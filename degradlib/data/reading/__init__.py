"""Reading files as people save them."""

from degradlib.data.reading.lifetimes import read_lifetimes
from degradlib.data.reading.paths import read_paths
from degradlib.data.reading.specimens import read_specimens

__all__ = ["read_lifetimes", "read_paths", "read_specimens"]

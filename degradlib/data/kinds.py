"""The kinds of data that can be analysed."""

from typing import TypeAlias

from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.specimens import Specimens

Data: TypeAlias = Paths | Lifetimes | Specimens

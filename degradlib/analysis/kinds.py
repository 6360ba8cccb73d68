"""The table of the kinds of analysis, through which the command, the app and groups reach each of them."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from degradlib.analysis.base import BaseAnalysis
from degradlib.analysis.lifetimes.analyze import analyze_lifetimes
from degradlib.analysis.paths.analyze import analyze
from degradlib.analysis.specimens.analyze import analyze_specimens
from degradlib.data.kinds import Data
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError


@dataclass(frozen=True)
class Kind:
    """A kind of data: its name, its class, and the function that analyses it."""

    name: str
    data: type[Data]
    analyze: Callable[..., BaseAnalysis]

    @property
    def options(self) -> list[str]:
        """The names of the arguments that its analysis takes after the data."""
        return list(inspect.signature(self.analyze).parameters)[1:]

    def check(self, options: dict[str, Any], spell: Callable[[str], str] = repr) -> None:
        """Refuse an option of another kind, and a missing threshold. ``spell`` writes an option as users type it."""
        for name in options:
            if name not in self.options:
                others = " or ".join(kind.name for kind in KINDS if name in kind.options)
                if not others:
                    raise DataError(f"There is no option {spell(name)}.")
                raise DataError(
                    f"{spell(name)} is for {others}, and these data are {self.name}. Leave it out, or if the file was "
                    f"misread, say what it holds with {spell('kind')}."
                )
        if "threshold" in self.options and "threshold" not in options:
            raise DataError(
                f"These data are {self.name}. Give {spell('threshold')}: the reading at which a unit has failed."
            )


KINDS = (
    Kind("paths", Paths, analyze),
    Kind("lifetimes", Lifetimes, analyze_lifetimes),
    Kind("specimens", Specimens, analyze_specimens),
)


def kind_for(data: Data) -> Kind:
    """The kind of analysis that suits some data."""
    for kind in KINDS:
        if isinstance(data, kind.data):
            return kind
    raise DataError(f"An analysis takes Paths, Lifetimes or Specimens, not {type(data).__name__}.")

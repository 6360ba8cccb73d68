"""The parametric bootstrap."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np
import pandas as pd

from degradlib.cautions import Caution, warn
from degradlib.display import Printable
from degradlib.errors import FitError
from degradlib.inference.coordinates import M
from degradlib.inference.estimate import Estimate, open_limit, two_sided_level
from degradlib.inference.replicates import Replicates


@dataclass(frozen=True, repr=False)
class Bootstrap(Printable, Generic[M]):
    """Models refitted to data simulated from a fitted model. One bootstrap serves any number of estimates."""

    model: M
    refits: Replicates[M]

    def estimate(self, function: Callable[[M], float], level: float = 0.95, *, side: str = "both") -> Estimate:
        """The percentile confidence interval for a function of the model, or a bound on one ``side``."""
        level = two_sided_level(level, side)
        found = []
        for model in self.refits.values:
            with contextlib.suppress(FitError):  # counted below, with the refits that failed
                found.append(function(model))
        values = np.array(found, dtype=float)
        count = self.refits.count
        if len(values) < 2:
            raise FitError(f"Too few bootstrap replicates gave an estimate. {self.refits}")
        if len(values) < count:
            lost = f"{count - len(values)} of {count} bootstrap replicates had no estimate"
            warn(Caution("lost-replicates", f"{lost}, and are not in the interval."))
        lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
        se = np.std(values, ddof=1) if np.isfinite(values).all() else np.inf
        estimate = Estimate(float(function(self.model)), float(se), float(lower), float(upper))
        return estimate._replace(**open_limit(side, "plain"))

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"Parametric bootstrap of {self.model.name}.", *self.refits._blocks()]

"""The cautions that only a destructive test can have."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from degradlib.analysis.cautions import short_of_the_threshold
from degradlib.cautions import Caution
from degradlib.inference.fit import Fit
from degradlib.life.base import Life
from degradlib.models.destructive.model import Destructive

_PART_OF_THE_QUANTILE = 0.1  # failures before ageing that make up this much of a quantile bend it
_OUTLIER_CHANCE = 0.005  # of so large a residual, on one side, among all the specimens


def distance_to_the_threshold(fit: Fit[Destructive], threshold: float) -> Iterator[Caution]:
    """A median reading that has stayed well short of the threshold."""
    model = fit.model
    start = model.typical(0.0)
    medians = model._curve.transform.reading(model._means(fit.data))
    yield from short_of_the_threshold(float(np.abs(medians - start).max() / abs(threshold - start)))


def failed_before_ageing(life: Life, least_share: float) -> Iterator[Caution]:
    """Specimens whose scatter alone puts them beyond the threshold."""
    if life.cdf(0) > _PART_OF_THE_QUANTILE * least_share:
        yield Caution(
            "failed-before-ageing",
            f"Under the reported model {life.cdf(0):.2%} of specimens are beyond the threshold before any ageing.",
        )


def scatter(fit: Fit[Destructive]) -> Iterator[Caution]:
    """An error that a batch shares, and an outlier."""
    model = fit.model
    data = fit.data
    if model.batch_sd:
        yield Caution(
            "batch-error",
            f"Specimens of one batch share an error (correlation {model.rho:.2f}), or else no model follows their "
            "means. The intervals allow for the first.",
        )
    sizes = np.where(data.censored, 0.0, np.abs(model.residuals(data)))
    worst = sizes.argmax()
    if data.n_units * special.ndtr(-sizes[worst]) < _OUTLIER_CHANCE:
        yield Caution(
            "outlier",
            f"The reading {data.value[worst]:g} at time {data.time[worst]:g} lies {sizes[worst]:.1f} standard "
            "deviations from its mean. If it failed in another way, mark it as censored.",
        )

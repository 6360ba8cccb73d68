"""Cheng and Peng, "Integrated Degradation Models in R Using iDEMO": what it prints, and the ledger."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np
from scipy import special

from degradlib.data import datasets
from degradlib.data.paths import Paths
from degradlib.display import amount, percent
from degradlib.inference.coordinates import Coordinates
from degradlib.inference.estimate import wald_limits
from degradlib.inference.fit import Fit, compare
from degradlib.inference.optimize import jacobian
from degradlib.life.wiener import WienerPassage
from degradlib.models.linear import pseudo_failure
from degradlib.models.linear.wiener import VARIANTS, LinearWiener
from degradlib.papers.ledger import Finding, Ledger, Row, rounding

THRESHOLD = 10.0
ESTIMATE = LinearWiener(drift=0.002037161180864866, drift_sd=0.000418048640525997, diffusion=0.01079380695743448)
DESIGN = Paths.design(np.arange(250, 4001, 250), units=15)

_M3 = ("drift", *VARIANTS["M3"])
# R's Nelder-Mead stops when its values agree to this fraction, which leaves the estimates short of the maximum.
_NELDER_MEAD = 1.49e-8
_FIRST_TERM = (
    "The printed figure is what the first term of the paper's life distribution gives alone. The second term is a "
    "huge exponential times a tiny normal tail, and is lost unless it is computed in log space. The package's public "
    "source shows it: in iDEMO 0.2-01, R/idemo.CDF.R and R/Model_M3.R drop the term when that tail is too small to "
    "represent."
)
_AT_ZERO = (
    "Under M5 the likelihood is highest with no measurement error. The tiny value that is printed is where the search "
    "stopped, and cannot be checked."
)
_NARROWER = (
    "The paper says that the robust intervals are narrower than those from the expected information. In its own "
    "output the robust interval for the diffusion is the wider one."
)

Quantity = Callable[[LinearWiener], float]


def first_term(model: LinearWiener, time: float | np.ndarray, threshold: float = THRESHOLD) -> np.ndarray:
    """The life CDF without the second term of equation 2: the chance of being above the threshold at ``time``."""
    sd = np.sqrt(model.diffusion**2 * time + (model.drift_sd * time) ** 2)
    return special.ndtr((model.drift * time - threshold) / sd)


def _printed(table: str) -> list[dict[str, str]]:
    return datasets.printed("linear-wiener", table, dtype=str, keep_default_na=False).to_dict("records")


def _row(source: str, quantity: str, printed: str, value: float | None, right: float | None = None) -> Row:
    """A row whose tolerance is the rounding of the printed number."""
    return Row(source, quantity, float(printed), value, rounding(printed), right, "" if right is None else _FIRST_TERM)


def _pseudo_failure_rows(lasers: Paths | None) -> Iterator[Row]:
    times = None if lasers is None else pseudo_failure.pseudo_failure_times(lasers, THRESHOLD)
    for row in _printed("pseudo_failure_times"):
        yield _row("Pseudo failure times", row["unit"], row["time"], None if times is None else times[row["unit"]])


def _stopping_error(fit: Fit[LinearWiener], name: str) -> float:
    """How far from the maximum a parameter can lie while the log-likelihood is within Nelder-Mead's tolerance."""
    slack = _NELDER_MEAD * abs(fit.loglik)
    if name in fit.boundary:
        step = 1e-3  # near zero the log-likelihood falls with the square of a standard deviation
        return step * np.sqrt(slack / (fit.loglik - fit.model.with_parameters({name: step}).loglik(fit.data)))
    return float(np.sqrt(2 * slack * fit.covariance().loc[name, name]))


def _selection_rows(lasers: Paths | None) -> Iterator[Row]:
    printed = {row["model"]: row for row in _printed("models")}
    fits = {} if lasers is None else LinearWiener.fit_variants(lasers)
    # The criteria follow from the printed log-likelihoods alone.
    stated = {
        variant: Fit(ESTIMATE, DESIGN, float(row["loglik"]), ("drift", *VARIANTS[variant]))
        for variant, row in printed.items()
    }
    criteria = compare(fits or stated)
    for variant, row in printed.items():
        fit = fits.get(variant)
        for name in stated[variant].free:
            entry = _row("Model selection", f"{variant} {name}", row[name], getattr(fit.model, name) if fit else None)
            if fit:
                note = _AT_ZERO if name in fit.boundary else ""
                entry = replace(entry, tolerance=entry.tolerance + _stopping_error(fit, name), note=note)
            yield entry
        entry = _row("Model selection", f"{variant} log-likelihood", row["loglik"], fit.loglik if fit else None)
        yield replace(entry, tolerance=entry.tolerance + _NELDER_MEAD * abs(float(row["loglik"])))
        for name in ("aic", "bic", "hqc"):
            yield _row("Model selection", f"{variant} {name.upper()}", row[name], criteria.loc[variant, name])
            rank = int(criteria.loc[variant, f"{name}_rank"])
            yield Row("Model selection", f"{variant} {name.upper()} rank", int(row[f"{name}_rank"]), rank)


def _slopes(function: Quantity) -> np.ndarray:
    """The gradient in drift, drift_sd and diffusion at the printed estimates."""
    coordinates = Coordinates(ESTIMATE, _M3)
    point = coordinates.origin
    return jacobian(lambda x: function(coordinates.model(x)), point, np.diag(point), 1e-5) / point


def _covariances(lasers: Paths | None) -> dict[str, np.ndarray]:
    """The covariances as iDEMO forms them. Expected information needs the layout of the test but no readings."""
    fit = Fit(ESTIMATE, lasers or DESIGN, np.nan, _M3)
    if lasers is None:
        return {"expected": np.linalg.inv(ESTIMATE.expected_information(DESIGN).loc[list(_M3), list(_M3)])}
    # iDEMO differentiates in the variances. That matters only because its estimates stop short of the maximum,
    # where the gradient would vanish.
    chain_rule_term = _slopes(lambda model: model.loglik(lasers)) / [np.inf, ESTIMATE.drift_sd, ESTIMATE.diffusion]
    bread = np.linalg.inv(fit.information("hessian").to_numpy() + np.diag(chain_rule_term))
    direct = {kind: fit.covariance(kind).to_numpy() for kind in ("expected", "score")}
    return direct | {"hessian": bread, "robust": bread @ fit.information("score").to_numpy() @ bread}


def _interval_rows(lasers: Paths | None) -> Iterator[Row]:
    covariances = _covariances(lasers)
    as_printed: dict[str, Quantity] = {name: attrgetter(name) for name in _M3} | {
        "MTTF": lambda model: model.life(THRESHOLD).mean(),
        "approximate MTTF": lambda model: model.approximate_mttf(THRESHOLD),
        "median": lambda model: model.approximate_mttf(THRESHOLD),  # where the first term is one half
    }

    def limits(quantity: Quantity, information: str) -> list[float | None]:
        if information not in covariances:
            return [None] * 4
        value = quantity(ESTIMATE)
        gradient = _slopes(quantity)
        se = np.sqrt(gradient @ covariances[information] @ gradient)
        return [float(end) for scale in ("plain", "log") for end in wald_limits(value, se, scale=scale)]

    for row in _printed("intervals"):
        name = row["quantity"]
        information = row["information"]
        source = "Parameter intervals" if name in _M3 else "Life intervals"
        values = limits(as_printed[name], information)
        right = limits(lambda model: model.life(THRESHOLD).median(), information) if name == "median" else [None] * 4
        for i, column in enumerate(["lower", "upper", "log_lower", "log_upper"]):
            yield _row(source, f"{name}, {information}, {column.replace('_', ' ')}", row[column], values[i], right[i])


def _robust_over_expected() -> float:
    """The largest ratio of a printed robust interval's width to that from the expected information."""
    printed = datasets.printed("linear-wiener", "intervals").set_index(["information", "quantity"])
    widths = printed["upper"] - printed["lower"]
    return float((widths["robust"] / widths["expected"]).max())


def _life_rows(lasers: Paths | None) -> Iterator[Row]:
    example = LinearWiener(0.002, 0.00042, 0.0108)
    life = ESTIMATE.life(THRESHOLD)
    shown = example.life(THRESHOLD)
    surviving = 1 - float(first_term(example, 4000.0))
    yield _row(
        "Life figures",
        "M3 log-likelihood at the printed estimates",
        "69.1884136321707",
        ESTIMATE.loglik(lasers) if lasers else None,
    )
    yield _row("Life figures", "reliability at 4000 h", "0.8649452", surviving, shown.sf(4000))
    yield _row("Life figures", "hazard at 4000 h", "0.0003461305", shown.pdf(4000) / surviving, shown.hazard(4000))
    yield _row(
        "Life figures",
        "MTTF at drift 0.001, drift_sd 0.0005",
        "12799.76",
        WienerPassage(THRESHOLD, 0.001, 0, 0.0005).mean(),
    )
    yield _row("Life figures", "MTTF", "5150.077", life.mean())
    yield _row("Life figures", "approximate MTTF", "4908.792", ESTIMATE.approximate_mttf(THRESHOLD))
    yield _row("Life figures", "median", "4908.792", ESTIMATE.approximate_mttf(THRESHOLD), life.median())
    yield _row("Life figures", "probability of ever failing", "0.9999995", 1 - life.never_fails)
    yield _row(
        "Life figures",
        "probability of a negative drift",
        "5.495135e-7",
        special.ndtr(-ESTIMATE.drift / ESTIMATE.drift_sd),
    )


def _test_rows() -> Iterator[Row]:
    times = np.array([float(row["time"]) for row in _printed("pseudo_failure_times")])

    def results(fractions: np.ndarray) -> np.ndarray:
        return np.array([*pseudo_failure.statistics(fractions), *pseudo_failure.p_values(fractions)])

    as_printed = results(first_term(ESTIMATE, times))
    right = results(ESTIMATE.life(THRESHOLD).cdf(times))
    # The printed times are rounded to 0.001 h, and each can move a result by this much.
    moved = sum(np.abs(results(first_term(ESTIMATE, times + 0.0005 * one)) - as_printed) for one in np.eye(len(times)))
    names = [f"{test} {kind}" for kind in ("statistic", "p-value") for test in pseudo_failure.TESTS]
    for i, printed in enumerate(["0.1844500", "0.7970605", "0.6224386", "0.4808687"]):
        row = _row("Goodness of fit", names[i], printed, as_printed[i], right[i])
        yield replace(row, tolerance=row.tolerance + float(np.asarray(moved)[i]))


def _findings() -> list[Finding]:
    median = ESTIMATE.life(THRESHOLD).median()
    printed = ESTIMATE.approximate_mttf(THRESHOLD)
    return [
        Finding(
            "The life figures are slightly optimistic.",
            "The paper's formula is right, but its package drops a term that is hard to compute. The lasers' median "
            f"life is {amount(median, 'hours', 4)}, not {amount(printed, digits=4)}.",
            "median",
        ),
        Finding(
            "A robust interval is not always narrower.",
            f"The paper says that it is. Its own interval for the diffusion is {percent(_robust_over_expected() - 1)} "
            "wider.",
            r"^Section 3\.5",
        ),
        Finding(
            "The fits can be relied on.",
            "The lost term touches no estimate, criterion or interval of a parameter.",
            "^Parameter intervals",
        ),
    ]


def ledger() -> Ledger:
    """Every number that the paper prints. Rows that need the readings say so when ``laser.txt`` is absent."""
    lasers = datasets.lasers() if datasets.available("laser.txt") else None
    rows = [*_pseudo_failure_rows(lasers), *_selection_rows(lasers), *_interval_rows(lasers), *_life_rows(lasers)]
    narrower = "always" if _robust_over_expected() <= 1 else "not always"
    claim = Row("Section 3.5", "robust intervals are narrower", "always", narrower, note=_NARROWER, claim=True)
    return Ledger("Cheng and Peng", [*rows, *_test_rows(), claim], _findings())

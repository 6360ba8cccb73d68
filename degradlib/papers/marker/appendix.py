"""The derivatives of the paper's appendix, as printed, each checked against a numerical derivative.

Parameters are numbered from 1 in the order of `THETA`, and the threshold is 1. An entry that the appendix does
not list is zero there. Its coefficients lambda and gamma are the product rule applied to these entries.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations_with_replacement
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Values
from degradlib.inference.optimize import fine_hessian, jacobian
from degradlib.life import barrier
from degradlib.papers.marker.printed import END, printed_density, table1, theta_of

Entries = dict[int, Any]  # 17 stands for the second derivative in parameters 1 and 7, and 7 for a first

_CHANGE = 400.0
_READING = 3.0
_PAIRS = [10 * r + s for r, s in combinations_with_replacement(range(1, 8), 2)]
_AGREE = 1e-5  # of the largest entry: differences are good to a hundredth of this, and every slip is far above it


def _symbols(theta: Array, time: Values, marker: Values) -> SimpleNamespace:
    x1, x2, y1, y2, vx, vy, rho = theta
    first = np.minimum(time, _CHANGE)
    e4 = rho / (1 - rho**2)
    return SimpleNamespace(
        vx=vx,
        vy=vy,
        rho=rho,
        spent=(first, time - first),
        P=1 - x1 * first - x2 * (time - first),
        q=marker - y1 * first - y2 * (time - first),
        e1=1 / (2 * vy * (1 - rho**2)),
        e2=rho * np.sqrt(vy / vx),
        e3=1 / np.sqrt(vx * (1 - rho**2) * END),
        e4=e4,
        e5=1 / rho + e4,
        e6=1 / rho + 2 * e4,
        cy=1 / np.sqrt(vy * END),
    )


def _survivor_terms(theta: Array) -> dict[str, float]:
    s = _symbols(theta, END, _READING)
    below = s.e3 * (s.P - s.rho * np.sqrt(s.vx / s.vy) * s.q)
    return {
        "c_y": s.cy,
        "β_2": 2 * (1 - s.P) / (s.vx * END),
        "c_2(y; 1, 1)": below,
        "c_2(y; 2, 1)": below - 2 * s.e3 * (1 - s.rho**2),
        "c_2(y; 1, 2)": s.cy * s.q,
        "c_2(y; 2, 2)": s.cy * (s.q - 2 * s.e2),
    }


def _survivor_term(name: str, theta: Array) -> float:
    return _survivor_terms(theta)[name]


def _printed_survivor_terms(theta: Array) -> Iterator[Entries]:
    s = _symbols(theta, END, _READING)
    vx = s.vx
    vy = s.vy
    rho = s.rho
    P = s.P
    q = s.q
    e2 = s.e2
    e3 = s.e3
    e4 = s.e4
    e5 = s.e5
    cy = s.cy
    rest = 1 - rho**2
    sd = np.sqrt(vx * END)
    yield {6: -cy / (2 * vy), 66: 3 * cy / (4 * vy**2)}
    beta = {5: -2 * (1 - P) / (vx**2 * END), 55: 4 * (1 - P) / (vx**3 * END)}
    first = {6: -e2 * e3 * q / (2 * vy), 56: e3 * e2 * q / (2 * vx * vy), 66: e3 * e2 * q / (4 * vy**2)}
    first[67] = -e3 * e2 * e5 * q / (2 * vy)
    second = {6: -q * cy / (2 * vy), 66: 3 * q * cy / (4 * vy**2)}
    for x, y, time in zip((1, 2), (3, 4), s.spent, strict=True):
        beta |= {x: 2 * time / (vx * END), 10 * x + 5: -2 * time / (vx**2 * END)}
        first |= {x: -time * e3, 10 * x + 5: time * e3 / (2 * vx), 10 * x + 7: -time * e3 * e4}
        both = time * e2 * e3
        first |= {y: both, 10 * y + 5: -both / vx, 10 * y + 6: both / (2 * vy), 10 * y + 7: both * e5}
        second |= {y: -time * cy, 10 * y + 6: time * cy / (2 * vy)}
    yield beta
    for image in (0, 1):
        yield first | {
            5: e3 / vx * (e2 * q - (P - 2 * rest * image) / 2),
            7: e3 * (e4 * P - e2 * e5 * q + 2 * rho * image),
            55: e3 / vx**2 * (0.75 * (P - 2 * rest * image) - 2 * e2 * q),
            57: e3 / vx * (e2 * e5 * q - e4 * P / 2 - rho * image),
            77: e3 * ((1 + 2 * rho**2) * P / rest**2 - 3 * e2 * q / rest**2 + 2 * image / rest),
        }
    yield second
    yield second | {5: rho / (sd * vx), 7: -2 / sd, 55: -1.5 * rho / (sd * vx**2), 57: 1 / (sd * vx)}


def printed_zeta(theta: Array, time: Array, marker: Array, mended: bool = False) -> Entries:
    """Time times what each zeta averages. ``mended`` has eta_5 for eta_4 in the entries (1, 7) and (2, 7)."""
    s = _symbols(theta, time, marker)
    vx = s.vx
    vy = s.vy
    rho = s.rho
    P = s.P
    q = s.q
    e1 = s.e1
    e2 = s.e2
    e4 = s.e4
    e5 = s.e5
    e6 = s.e6
    rest = 1 - rho**2
    entries = {
        55: e1 * e2 / vx**2 * (2 * e2 * P**2 - 1.5 * P * q) + P**2 / vx**3,
        56: -e1 * e2 * P * q / (2 * vx * vy),
        57: e1 * e2 / vx * (e6 * P * q - 2 * e5 * e2 * P**2),
        66: e1 / vy**2 * (2 * q**2 - 1.5 * e2 * P * q),
        67: -e1 / vy * (2 * e4 * q**2 - e2 * e6 * P * q),
        77: 2
        * e1
        * e4**2
        * ((3 + rho**-2) * q**2 + (3 / rho**2 + rho**-4) * e2 * P**2 - (2 + 6 / rho**2) * e2 * P * q),
    }
    for i, one in enumerate(s.spent):
        x = 10 * (i + 1)
        y = 10 * (i + 3)
        for j, other in enumerate(s.spent):
            entries[x + j + 3] = -2 * e1 * e2 * one * other
            if j >= i:
                entries |= {x + j + 1: one * other / (rest * vx), y + j + 3: 2 * e1 * one * other}
        entries |= {
            x + 5: one * (2 * P - rho * np.sqrt(vx / vy) * q) / (2 * vx**2 * rest),
            x + 6: -one * e1 * e2 * q / vy,
            x + 7: one * 2 * e1 * e2 * (e6 * q - 2 * e2 * (e5 if mended else e4) * P),
            y + 5: -one * e1 * e2 * P / vx,
            y + 6: one * e1 * (2 * q - e2 * P) / vy,
            y + 7: one * 2 * e1 * (e2 * e6 * P - 2 * e4 * q),
        }
    return entries


def wrong_entries(function: Callable[[Array], float], printed: Entries, theta: Array, firsts: bool = True) -> list[int]:
    """The derivatives of a function that ``printed`` gets wrong."""
    basis = np.diag(0.1 * theta)
    hessian = -fine_hessian(function, theta, basis)
    found = {key: (hessian[key // 10 - 1, key % 10 - 1], theta[[key // 10 - 1, key % 10 - 1]]) for key in _PAIRS}
    if firsts:
        found = {i + 1: (slope, theta[[i]]) for i, slope in enumerate(jacobian(function, theta, basis))} | found
    size = max(abs(value) for value, _ in found.values())
    return [key for key, (x, by) in found.items() if abs(printed.get(key, 0) * np.prod(0.1 * by) - x) > _AGREE * size]


def wrong_zetas(step: int, mended: bool = False, exact_gap: bool = False) -> list[int]:
    """The wrong entries of one step's zeta. ``exact_gap`` puts P_j(t) for the D - mu t of the printed Q_j."""
    model = table1(_CHANGE).on_test
    theta = theta_of(model)
    times, widths = barrier.interval(*[(0, _CHANGE), (_CHANGE, END)][step - 1], 64)
    s = _symbols(theta, times, 0.0)
    # Each entry is quadratic in the marker, so two nodes average it exactly.
    marker = s.e2 * s.P - s.q + np.sqrt(times / (2 * s.e1)) * [[-1], [1]]
    weights = widths * printed_density(model, times) / (2 * times)

    def mean_q(point: Array) -> float:
        s = _symbols(point, times, marker)
        gap = s.P if exact_gap else 1 - point[step - 1] * times
        return np.sum(weights * (s.e1 * (s.q - s.e2 * s.P) ** 2 + gap**2 / (2 * s.vx)))

    entries = printed_zeta(theta, times, marker, mended)
    means = {key: np.sum(np.broadcast_to(weights * entry, marker.shape)) for key, entry in entries.items()}
    return wrong_entries(mean_q, means, theta, firsts=False)


@cache
def _check() -> dict[str, tuple[int, list[int]]]:
    theta = theta_of(table1(_CHANGE).on_test)
    vx, vy, rho = theta[4:]
    alpha = {55: -0.5 / vx**2, 66: -0.5 / vy**2, 77: -(1 + rho**2) / (1 - rho**2) ** 2}
    found = {"α": (28, wrong_entries(lambda x: np.log(x[4] * x[5] * (1 - x[6] ** 2)) / 2, alpha, theta, firsts=False))}
    found |= {f"ζ_{step}": (28, wrong_zetas(step)) for step in (1, 2)}
    for name, printed in zip(_survivor_terms(theta), _printed_survivor_terms(theta), strict=True):
        found[name] = 35, wrong_entries(partial(_survivor_term, name), printed, theta)
    return found


def appendix_table() -> pd.DataFrame:
    """For each function of the appendix, how many derivatives it has, and which are wrong at Table 1's parameters."""
    rows = {
        name: (count, len(wrong), " ".join(f"({','.join(str(key))})" for key in wrong))
        for name, (count, wrong) in _check().items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["entries", "wrong", "which"]).rename_axis("function")

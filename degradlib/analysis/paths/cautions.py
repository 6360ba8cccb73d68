"""Reasons to doubt an analysis, the gravest first."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from degradlib.analysis import wording
from degradlib.analysis.forecast.member import speedups
from degradlib.analysis.stress.check import link_caution
from degradlib.analysis.stress.links import use_of
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions, stress_frame
from degradlib.data.units import is_temperature
from degradlib.display import amount, number, percent
from degradlib.models.links import Arrhenius, each_link

PREFIX = "Caution: "

_FAR = 3.0  # a prediction this many times beyond the data is far
_APART = 1.25  # models whose lives differ by this factor disagree


def not_celsius(paths: Paths, link: Any) -> Iterator[str]:
    """A stress under the Arrhenius link whose heading or numbers suggest something else."""
    for one, (role, values) in zip(each_link(link), stress_frame(paths.stress).items(), strict=False):
        heading = paths.headings.get(role, "")
        if not isinstance(one, Arrhenius) or re.search(r"celsius|°\s?C|℃|(\b|_|deg(rees)?)C\b", heading, re.I):
            continue
        if heading and not re.fullmatch(r"stress\s?\d?", heading, re.I) and not is_temperature(heading):
            yield (
                f"The stress {heading!r} does not look like degrees Celsius, which the Arrhenius link takes it for. "
                "For a load or a voltage give 'link' as 'inverse-power', and for humidity as 'exponential'."
            )
        elif values.min() >= 270 and values.max() <= 700:
            yield (
                f"The stresses, {number(values.min())} to {number(values.max())}, are taken as degrees Celsius but "
                "look like kelvin. If they are, subtract 273.15 from them and from 'use'."
            )


def doubtful_start(paths: Paths, distance: float, model: Any) -> Iterator[str]:
    """A start that the paths do not point back to."""
    assumed, found = np.mean(paths.starts), wording.estimated_start(paths, model, distance / 10)
    repeated = paths.counts > 1
    first = paths.value[paths.first][repeated]
    if found is not None:
        yield (
            f"The file has no readings at time zero. A start of {number(assumed)} was assumed, but the paths point "
            f"back to about {amount(found)}, and the curves use that. If you know the start, give 'start'."
        )
    elif repeated.any() and np.median(np.abs(first)) > 5 * np.median(np.abs(paths.value[paths.last][repeated] - first)):
        yield (
            f"Most of the change lies between the start, taken as {number(assumed)}, and the first reading. If units "
            "do not start there, give 'start'."
        )


def against_failures(analysis: Any) -> Iterator[str]:
    """Units in the file that failed further from the forecast than its interval and their small number explain."""
    failures = analysis.failures
    if failures.empty:
        return
    observed, at_risk = failures["share failed"].to_numpy(), failures["effective units"].to_numpy()
    working, _, lower, upper = analysis._method.reliability(failures["time in use"].to_numpy(), analysis.level).T
    nearest = np.clip(observed, 1 - upper, 1 - lower)
    # On the arcsine scale a share of n units has a standard error of 1 / sqrt(n), whatever the share.
    scores = 2 * np.abs(np.arcsin(np.sqrt(observed)) - np.arcsin(np.sqrt(nearest))) * np.sqrt(at_risk)
    if scores.max() > special.ndtri(0.99):
        worst = int(np.argmax(scores))
        when = wording.moment(analysis.paths, amount(failures["time in use"].iloc[worst]))
        when += " at the stress of use" * (analysis.link is not None)
        yield (
            f"The forecast disagrees with the units that have failed: {percent(observed[worst])} had by {when}, "
            f"where it gives {percent(round(1 - working[worst], 3))}."
        )


def spikes(analysis: Any) -> Iterator[str]:
    """Brief dips and spikes, and what was done with them."""
    table = analysis.spikes
    if len(table):
        listed = ", ".join(f"unit {unit} at {number(time)}" for unit, time in table["time"].head(3).items())
        done = (
            "They are in this fit, since one model was asked for" if analysis.alone else "They are left out of the fits"
        )
        yield (
            f"Brief dips or spikes leave their paths and come back: {listed}"
            f"{f', and {len(table) - 3} more' * (len(table) > 3)}. {done}. If one reading past the threshold is a "
            "failure, life may be shorter."
        )


def extrapolation(analysis: Any) -> Iterator[str]:
    """A threshold, a life or a stress of use that lies beyond what was seen."""
    paths, model = analysis.fit.data, analysis.fit.model
    distance, longest = paths.distance(analysis.threshold), analysis.quantiles["life"].max()
    reached = max(np.max(paths.value / paths.distances(analysis.threshold).clip(1e-9 * distance)[paths.index]), 0.0)
    if np.mean(paths.value[paths.first] >= paths.distances(analysis.threshold)) > 0.5:
        yield "Most units were past the threshold at their first reading, so their lives are a guess."
    far, times = reached * _FAR < 1, longest / paths.time.max()
    claims = [f"no unit has gone more than {percent(round(reached, 2))} of the way to the threshold"] * bool(
        reached < 0.9
    )
    if analysis.link is None and _FAR < times < np.inf:
        far, claims = True, [*claims, f"life is reported up to {amount(times)} times the test's length"]
    if claims:
        text = "Far extrapolation: " * bool(far) + ", and ".join(claims)
        allowance = "assume that the paths keep their shape" if analysis.alone else "allow for a drift in shape"
        yield (
            f"{text[0].upper()}{text[1:]}. The intervals {allowance}, but no method foresees a knee that has not begun."
        )
    if analysis.link is not None:
        logs = np.log(speedups(model, conditions(paths.segments.stress)[0], distance))
        factor = np.exp(logs[np.argmin(np.abs(logs))])
        if logs.min() * logs.max() > 0 and not 1 / _FAR <= factor <= _FAR:
            yield (
                f"Far extrapolation: life at the stress of use is {number(factor, 3)} times that at the nearest stress "
                "tested. That factor rests on the link, which the intervals take as right."
            )


def of_models(analysis: Any) -> Iterator[str]:
    """What the fits themselves give away."""
    if analysis.alone and analysis._forecast.lead.narrows_in_use():
        yield "Under this model lives differ far less in use than at any stress tested, so its reliability is too sure."
    if (factor := analysis.disagreement.max()) > _APART:
        much = f"by a factor of {number(factor, 3)}" if factor < 1e6 else "without limit"
        yield (
            f"Models that fit about as well differ {much} on the time to {analysis.disagreement.idxmax()}. "
            f"The intervals {'do not include' if analysis.alone else 'include'} that."
        )
    if analysis.alone:
        if (never := analysis.life_of(analysis.fit.model).never_fails) > 0.005:
            yield f"Under this model {never:.1%} of units never reach the threshold."
        yield from analysis.fit.notes
    if doubts := list(analysis.checks.index[analysis.checks["doubt"]]):
        yield f"The residuals show what the model '{analysis.model}' lacks: {'; '.join(doubts)}."
    if analysis.paths.n_units < 10:
        yield "With fewer than ten units tested, units may differ more than the intervals allow for."


def cautions(analysis: Any) -> list[str]:
    """First what may have been misread, then what the data contradict, then what they cannot show."""
    paths, link = analysis.paths, analysis.link
    found = [note.removeprefix(PREFIX) for note in paths.notes if note.startswith(PREFIX)]
    found += not_celsius(paths, link)
    found += doubtful_start(analysis.fit.data, paths.distance(analysis.threshold), analysis._leading_model)
    if link is not None and not analysis.use_given:
        found.append(f"No stress of use was given, so life is at the lowest stress tested, {use_of(link)}.")
    found += [*against_failures(analysis), *spikes(analysis), *link_caution(analysis.fit), *extrapolation(analysis)]
    return list(dict.fromkeys([*found, *of_models(analysis)]))

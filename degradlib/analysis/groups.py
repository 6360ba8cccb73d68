"""Groups compared: one analysis for each supplier, lot or design, and the ratios of their lives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations, permutations, product
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from degradlib import plots
from degradlib.analysis import wording
from degradlib.analysis.base import BaseAnalysis
from degradlib.analysis.cautions import check_comparable
from degradlib.analysis.kinds import kind_for
from degradlib.analysis.report import Recorded, recorded
from degradlib.analysis.stress.links import stress_columns, use_of
from degradlib.analysis.wording import QUANTILES, Numbers, Question, Wording, capitalised, life_name
from degradlib.blocks import Block, Figure, Heading, Section, Table
from degradlib.cautions import Caution
from degradlib.data.kinds import Data
from degradlib.display import amount, shown_name
from degradlib.errors import DataError, FitError
from degradlib.inference.replicates import with_progress
from degradlib.reading.options import listing

_VAST_RATIO = 1e4  # beyond it, either way, the digits of a ratio mean nothing
_WORDED_GROUPS = 4  # the answer gives the life of each of so many groups; with more, only the shortest and the longest


def ratio_limits(top: pd.Series, bottom: pd.Series) -> tuple[float, float, float]:
    """The ratio of two independent lives, and its confidence limits from each life's own.

    This is the method of variance estimates recovery (MOVER) on the log scale: the distances from the estimates to
    the limits that pull the ratio one way add in quadrature. It keeps the asymmetry of each interval, so it suits
    limits from a likelihood ratio or from draws alike.
    """
    ratio = top["life"] / bottom["life"]
    with np.errstate(divide="ignore"):
        down = np.hypot(np.log(top["life"] / top["lower"]), np.log(bottom["upper"] / bottom["life"]))
        up = np.hypot(np.log(top["upper"] / top["life"]), np.log(bottom["life"] / bottom["lower"]))
    return ratio, ratio * np.exp(-down), ratio * np.exp(up)


def _ratio_in_words(ratio: float) -> str:
    if 0 < ratio < 1 / _VAST_RATIO:
        return f"under {amount(1 / _VAST_RATIO)}"
    return f"over {amount(_VAST_RATIO)}" if _VAST_RATIO < ratio < np.inf else amount(ratio)


def _condition(analysis: BaseAnalysis) -> object:
    """The stress that a group's life is for."""
    service = analysis._service
    if service.links is not None:
        return tuple(np.ravel(use_of(service.links)))
    return tuple(float(values[0]) for _, values in stress_columns(analysis.data))


@dataclass(frozen=True, repr=False, eq=False)
class GroupAnalysis(Recorded):
    """A comparison of groups, from `analyze_groups`.

    Attributes
    ----------
    analyses : dict
        Each group's own analysis, by name.
    left_out : dict
        Why each other group could not be analysed.
    """

    analyses: dict[str, BaseAnalysis]
    left_out: dict[str, str]
    _question: Question

    _title: ClassVar[str] = "Comparison of groups"
    _format: ClassVar[str] = "group-analysis"
    _format_version: ClassVar[int] = 1

    @property
    def _first(self) -> BaseAnalysis:
        return next(iter(self.analyses.values()))

    @property
    def _words(self) -> Wording:
        return replace(self._first._words, question=self._question)

    def _stacked(self, frames: Mapping[str, pd.DataFrame], estimate: str) -> pd.DataFrame:
        return pd.concat(frames, names=["group"]).reindex(columns=[estimate, "lower", "upper"])

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """Life quantiles with confidence limits, by group and fraction failing.

        A group with too few failures for a model has a lower bound and no ``life``, and a caution says so.
        """
        return self._stacked({name: analysis.quantiles for name, analysis in self.analyses.items()}, "life")

    @cached_property
    def reliability(self) -> pd.DataFrame:
        """Reliability with confidence limits, by group and time."""
        return self._stacked({name: analysis.reliability for name, analysis in self.analyses.items()}, "reliability")

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """Each group's verdict on the required life, and its margin. Empty if no life was required."""
        judged = {name: each.requirement for name, each in self.analyses.items() if each.requirement}
        rows = [(each.verdict, each.margin) for each in judged.values()]
        return pd.DataFrame(rows, pd.Index(list(judged), name="group"), ["verdict", "margin"])

    @property
    def verdict(self) -> dict[str, str]:
        """The verdict of each group that has one, by name."""
        return self.verdicts["verdict"].to_dict()

    def _verdict_sentences(self) -> Iterator[str]:
        if self._first.requirement is None:
            return
        claim = self._first.requirement.claim(self._words)
        for verdict, groups in self.verdicts.groupby("verdict"):
            yield f"{capitalised(str(verdict))} for {listing(map(shown_name, groups.index))}: {claim}."

    def _finite_lives(self, share: float) -> dict[str, pd.Series]:
        """The quantile and its two-sided limits, for each group in which it is neither zero nor infinite."""
        rows = {name: analysis._quantile_intervals.loc[share] for name, analysis in self.analyses.items()}
        return {name: row for name, row in rows.items() if 0 < row.get("life", 0) < np.inf}

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """For each pair of groups and each quantile, the life of ``group`` over that of ``against``, with limits.

        Each interval is for that one comparison. A life that is infinite or not estimated has no ratio.
        """
        rows = []
        for share in self._question.shares:
            lives = self._finite_lives(share)
            for against, group in combinations(lives, 2):
                rows.append((group, against, share, *ratio_limits(lives[group], lives[against])))
        table = pd.DataFrame(rows, columns=["group", "against", "share failed", "ratio", "lower", "upper"])
        return self._question.bounded(table.set_index(["group", "against", "share failed"]))

    def _ratio_sentence(self, longest: str, shortest: str, lives: dict[str, pd.Series]) -> str:
        ratio, lower, upper = ratio_limits(lives[longest], lives[shortest])
        name = life_name(self._question.headline_share)
        limits = self._words.limits(_ratio_in_words(lower), _ratio_in_words(upper))
        times = f"{amount(ratio)} times that of {shown_name(shortest)}"
        sentence = f"The {name} of {shown_name(longest)} is {times} ({limits})."
        if lower <= 1:
            return f"{sentence} These data do not show that it is the longer."
        if len(lives) > 2:
            return f"{sentence} They are the extremes of {len(lives)} groups, which the limits do not allow for."
        return sentence

    @property
    def answer(self) -> str:
        """Each group's life, and the ratio of the longest to the shortest, in words."""
        lives = self._finite_lives(self._question.headline_share)
        ranked = sorted(lives, key=lambda name: lives[name]["life"])
        worded = list(self.analyses)
        if len(worded) > _WORDED_GROUPS:
            worded = list(dict.fromkeys(ranked[:1] + ranked[-1:])) or worded[:1]
        sentences = list(self._verdict_sentences())
        for name in worded:
            own = [*self.analyses[name]._verdict_sentences(), self.analyses[name]._figures_in_words()]
            sentences.append(f"{shown_name(name)}: {' '.join(own)}")
        if len(ranked) > 1:
            sentences.append(self._ratio_sentence(ranked[-1], ranked[0], lives))
        if any(getattr(analysis, "spanned", ()) for analysis in self.analyses.values()):
            sentences.append(
                "The limits span the life distributions that the data do not rule out. Each group's own answer says "
                "what naming one as the 'model' would give."
            )
        if self._first._service.known:
            sentences += self._first._service.sentences()
        return " ".join(sentences)

    @cached_property
    def _comparability(self) -> list[Caution]:
        """Refuse groups of different quantities or units, and give the first caution on their ranges of stress."""
        # The groups of one file share their headings, so one group for each set of headings stands for the rest.
        references = {str(analysis.data.headings): name for name, analysis in self.analyses.items()}
        cautions = []
        for pair in product(references.values(), self.analyses):
            for one, other in permutations(pair):
                known = self.analyses[one]._service
                names = (f"the group {shown_name(one)}", f"the group {shown_name(other)}")
                cautions += check_comparable(known.tested, self.analyses[other]._service.tested, names, known.links)
        return cautions[:1]

    def _own_cautions(self) -> Iterator[Caution]:
        for name, reason in self.left_out.items():
            yield Caution("group-left-out", f"The group {shown_name(name)} could not be analysed. {reason}")
        yield from self._comparability
        if len({_condition(analysis) for analysis in self.analyses.values()}) > 1:
            yield Caution(
                "groups-at-different-stresses",
                "The groups' lives are for different stresses, so their ratios mix the effect of the stress with that "
                "of the group. If each was tested at several stresses, give 'use'.",
            )

    @cached_property
    def _cautions(self) -> list[Caution]:
        holders: dict[Caution, list[str]] = {}
        for name, analysis in with_progress(self.analyses.items(), "Checking groups", len(self.analyses)):
            for caution in analysis.cautions:
                holders.setdefault(caution, []).append(name)
        found = list(self._own_cautions())
        for caution, names in holders.items():
            who = "every group" if len(names) == len(self.analyses) > 1 else listing(map(shown_name, names))
            found.append(Caution(caution.code, f"For {who}: {caution}"))
        return found

    @property
    def cautions(self) -> list[Caution]:
        """The cautions about the comparison, and then those of each group."""
        return list(self._cautions)

    def _leading_cautions(self, full: bool) -> list[Caution]:
        """With many groups, the short report has the first caution of each kind, and says how many more there are."""
        if full or len(self.analyses) <= _WORDED_GROUPS:
            return [caution for caution in self.cautions if full or caution.code != "boundary"]
        kinds: dict[str, list[Caution]] = {}
        for caution in self.cautions:
            kinds.setdefault(caution.code, []).append(caution)
        kinds.pop("boundary", None)
        return [
            Caution(code, f"{first} The full report has {len(more)} more of this kind.") if more else first
            for code, (first, *more) in kinds.items()
        ]

    def _introduction(self) -> str:
        units = {name: amount(each.data.n_units, "units", 12) for name, each in self.analyses.items()}
        sizes = listing(f"{shown_name(name)} ({count})" for name, count in units.items())
        return f"Groups of {kind_for(self._first.data).name}, analysed apart: {sizes}."

    def _how_read(self) -> str:
        return self._first._how_read()

    def _file_names(self) -> list[str]:
        return self._first._file_names()

    def _main_figures(self) -> Iterator[Figure]:
        if any(self._finite_lives(share) for share in self._question.shares):
            labels = self._words.axis_labels("time")
            caption = "The fraction failing over time in each group, with its confidence band."
            yield Figure(lambda ax: plots.groups(self.analyses, ax, **labels), caption)

    def _sections(self) -> list[Section]:
        each = [
            Section(f"Group {shown_name(name)}", partial(self._group_section, number, name), long=True)
            for number, name in enumerate(self.analyses, 1)
        ]
        return [
            Section("Life by group", self._comparison_section, brief=True),
            Section("Data and options", self._data_section),
            *each,
        ]

    def _data_section(self) -> Iterator[Block]:
        yield from wording.record(self._first._service.tested, self._words.time_unit, self._written_options())

    def _table(self, key: str, title: str, frame: pd.DataFrame) -> Table:
        shown = wording.with_limits(frame, self._question)
        if "reliability" in shown:
            shown = wording.as_percentages(shown)
        else:
            shown = shown.map(_ratio_in_words, na_action="ignore") if key == "ratios" else wording.as_estimates(shown)
            shown = shown.rename(index=lambda share: capitalised(life_name(share)), level="share failed")
        unit = self._words.time_unit
        headings = {
            "share failed": "Quantile",
            "life": wording.in_unit("Life", unit),
            "time": wording.in_unit("Time", unit),
        }
        return Table(key, title, frame, wording.plain(shown.reset_index(), headings))

    def _comparison_section(self) -> Iterator[Block]:
        yield wording.table("verdicts", "Verdicts", self.verdicts)
        yield self._table("quantiles", "Life", self.quantiles)
        yield self._table("ratios", "Ratios of life", self.ratios)
        yield f"Two groups differ if the {self._question.interval_name()} of their ratio excludes 1."
        if self._question.times:
            yield self._table("reliability", "Reliability", self.reliability)

    def _group_section(self, number: int, name: str) -> Iterator[Block]:
        """A group's own report, with its main figure alone. Its tables are named after the group."""
        analysis = self.analyses[name]
        yield analysis.answer
        yield from analysis._main_figures()
        for block in analysis._body():
            if isinstance(block, Table):
                yield replace(block, key=f"group-{number}-{block.key}", title=f"{shown_name(name)}: {block.title}")
            elif not isinstance(block, Heading | Figure):
                yield block

    def _stored_tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("verdicts", "quantiles", "ratios", "reliability")}

    def _entries(self) -> Mapping[str, Any]:
        asked = {"level": self._question.level, "side": self._question.side, "options": self._written_options()}
        return {**asked, "left_out": self.left_out, "analyses": self.analyses}


@recorded
def analyze_groups(
    groups: Mapping[str, Data],
    threshold: float | None = None,
    *,
    quantiles: Numbers = QUANTILES,
    times: Numbers | None = None,
    level: float = 0.95,
    side: str = "both",
    **options: Any,
) -> GroupAnalysis:
    """Compare groups, such as suppliers: analyse each by itself, and give the ratios of their lives.

    A group that cannot be fitted is reported, and does not stop the rest.

    Parameters
    ----------
    groups
        Paths, lifetimes or specimens by name, all of one kind and in the same units, as from `read_groups`.
    threshold, quantiles, times, level, side, options
        As in `analyze`, `analyze_lifetimes` or `analyze_specimens`, whichever suits the data.

    Returns
    -------
    GroupAnalysis
        Each group's analysis, a table of their lives, and the ratios with confidence limits.

    Examples
    --------
    >>> from degradlib import Weibull
    >>> groups = {"A": Weibull(1000, 2).simulate(80, rng=0), "B": Weibull(3000, 2).simulate(80, rng=1)}
    >>> analyze_groups(groups, quantiles=0.5, model="Weibull").ratios["ratio"].round().to_dict()
    {('B', 'A', 0.5): 3.0}
    """
    if not isinstance(groups, Mapping) or not groups:
        raise DataError("analyze_groups takes data by name, such as {'A': lives_a, 'B': lives_b}. See read_groups.")
    named = {str(name): data for name, data in groups.items()}
    if len(named) < len(groups):
        raise DataError("Two groups have names that read alike. Give each its own.")
    kind, *others = {kind_for(data) for data in named.values()}
    if others:
        raise DataError("The groups must all be of one kind: paths, lifetimes or specimens.")
    question = Question.of(quantiles, times, level, side)
    options |= {"quantiles": quantiles, "times": times, "level": level, "side": side}
    if threshold is not None:
        options["threshold"] = threshold
    kind.check(options)
    analyses = {}
    errors = {}
    for name, data in with_progress(named.items(), "Analysing groups", len(named)):
        try:
            analyses[name] = kind.analyze(data, **options)
        except (DataError, FitError) as error:
            errors[name] = error
    if not analyses:
        name, first = next(iter(errors.items()))
        failure = DataError if isinstance(first, DataError) else FitError
        raise failure(f"No group could be analysed. For {name}: {first}")
    comparison = GroupAnalysis(analyses, {name: str(error) for name, error in errors.items()}, question)
    comparison._comparability  # noqa: B018  groups that cannot be compared are refused here, not later
    return comparison

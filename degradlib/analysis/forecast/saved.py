"""Forecasts for new units from a finished analysis, which is saved as versioned JSON. Loading runs nothing from it."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from degradlib import storage
from degradlib.analysis.cautions import check_comparable
from degradlib.analysis.forecast.averaging import Average, Component
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.outliers import prepared
from degradlib.analysis.forecast.remaining import PlausibleModels, remaining_table, with_sudden_failures
from degradlib.analysis.forecast.settings import METHOD_VERSION, ForecastSettings
from degradlib.analysis.stress.links import use_of
from degradlib.analysis.wording import Question
from degradlib.cautions import LABEL, Caution, warn
from degradlib.data.paths import Paths
from degradlib.data.rows import condition_name, conditions, stress_frame
from degradlib.display import Printable, number
from degradlib.errors import DataError, check_positive
from degradlib.inference.model import PathModel, check_data
from degradlib.inference.saving import decode_model, encode_model
from degradlib.models.links import Link, Links

FORMAT = "forecast"
VERSION = 2  # it added the method's version, and what version 4 of a fit did

_UNCHECKED = ("format", "format_version", "sha256")


def _check_start(tested: Paths, new: Paths, threshold: float) -> None:
    starts = [number(np.mean(paths.starts)) for paths in (tested, new)]
    if new.start_source == "assumed" and not np.allclose(tested.starts, new.starts[0]):
        raise DataError(
            f"The new units have no reading at time zero, and the tested ones started near {starts[0]}. Give 'start'."
        )
    # A start that differs by as much as the whole way to the threshold is on another scale.
    distance = tested.distance(threshold)
    if abs(np.median(new.distances(threshold)) - distance) >= max(distance, np.ptp(tested.distances(threshold))):
        raise DataError(
            f"The new units start near {starts[1]}, and the tested ones started near {starts[0]}, with a threshold of "
            f"{number(threshold)}. Check that the readings are of the same quantity, in the same unit."
        )


def _check_stress(tested: Paths, new: Paths, link: Links) -> None:
    if new.stress is None or tested.stress is None or link is not None:
        return
    if not np.allclose(new.segments.stress, tested.stress[0]):
        raise DataError(
            f"The analysis was of units at stress {condition_name(tested.stress[0])} only, so it cannot forecast units "
            f"at {', '.join(map(condition_name, conditions(new.stress)[0]))}."
        )


@dataclass(frozen=True, eq=False)
class Predictor:
    """All that an analysis of ``paths`` needs to forecast single units."""

    paths: Paths
    threshold: float
    link: Links
    question: Question
    method: Forecast | PlausibleModels

    def table(self, paths: Paths, within: float | None = None, new: bool = False) -> pd.DataFrame:
        """The remaining useful life of each unit, in the order of the paths: from time zero, if they are ``new``."""
        found = self.method.units(paths, self.question.two_sided_level, within, new=new)
        table = self.question.bounded(remaining_table(paths, paths.distances(self.threshold), found.in_use))
        if within is not None:
            table["chance"] = found.in_use[:, 3]
        if self.link is None:
            return with_sudden_failures(table, paths, self.threshold)
        in_use = np.array([use_of(self.link)] * paths.n_units)
        own_stress = in_use if paths.stress is None else paths.stress[paths.last]
        columns = stress_frame(in_use) | {f"own_{name}": column for name, column in stress_frame(own_stress).items()}
        columns |= dict(zip(("own_remaining", "own_lower", "own_upper"), found.own.T, strict=False))
        if within is not None:
            columns["own_chance"] = found.own[:, 3]
        table = self.question.bounded(table.assign(**columns), prefix="own_")
        return with_sudden_failures(table, paths, self.threshold)

    def check(self, paths: Paths) -> list[Caution]:
        """Refuse new units that cannot be forecast from the tested ones, and return any reason for doubt."""
        check_data(paths, Paths)
        cautions = check_comparable(self.paths, paths, ("the analysis", "the new units"), self.link)
        _check_start(self.paths, paths, self.threshold)
        _check_stress(self.paths, paths, self.link)
        return cautions

    def _only_started(self, paths: Paths) -> Paths:
        """The units whose only reading is at time zero. Each gets a second just like it, since `Paths` needs one."""
        starts, stresses = map(np.array, zip(*paths.only_started.values(), strict=True))
        stress = None
        if self.link is not None and paths.stress is not None:
            stress = np.where(np.isnan(stresses), use_of(self.link), stresses).repeat(2, axis=0)
        units = pd.Index(list(paths.only_started)).repeat(2)
        return Paths(units, np.tile([0, 1], len(starts)), starts.repeat(2), stress, **asdict(paths.scale))

    def ranked(self, paths: Paths, within: float | None = None) -> pd.DataFrame:
        """`table` for every unit that has a reading, with the most urgent at its own stress first."""
        if within is not None:
            check_positive(within=within)
        table = self.table(paths, within)
        if paths.only_started:
            started = self.table(self._only_started(paths), within, new=True).assign(last_time=0.0)
            table = pd.concat([table, started[~started.index.isin(table.index)]])
        own = "" if self.link is None else "own_"
        table = table.sort_values(f"{own}remaining", kind="stable")
        return table if within is None else table.sort_values(f"{own}chance", ascending=False, kind="stable")

    def predict(self, paths: Paths, within: float | None = None) -> pd.DataFrame:
        """The same for new units, which are checked against the tested ones."""
        for caution in self.check(paths):
            warn(caution, stacklevel=3)
        return self.ranked(paths, within)


def _checksum(content: Mapping[str, Any]) -> str:
    """A hash of the entries that does not depend on how the file is laid out."""
    entries = {name: value for name, value in content.items() if name not in _UNCHECKED}
    return hashlib.sha256(json.dumps(entries, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, repr=False, eq=False)
class SavedAnalysis(Printable):
    """A degradation analysis as `Analysis.save` stores it and `load_analysis` reads it, for forecasting new units.

    Attributes
    ----------
    answer : str
        The analysis's main result in words.
    cautions : list of Caution
        Its reasons for doubt, which hold for its predictions too.
    method_version : int
        The version of the forecast's method that gave the answer. Predictions are always by today's.
    """

    _predictor: Predictor
    answer: str
    cautions: list[Caution]
    method_version: int = METHOD_VERSION

    @property
    def paths(self) -> Paths:
        """The paths that were analysed. Read new ones with `reading_options`."""
        return self._predictor.paths

    @property
    def threshold(self) -> float:
        """The reading at which a unit has failed."""
        return self._predictor.threshold

    def predict(self, paths: Paths, within: float | None = None) -> pd.DataFrame:
        """Remaining useful life (RUL) of new units, most urgent first, as `Analysis.predict` gives it."""
        for caution in self._other_method():
            warn(caution)
        return self._predictor.predict(paths, within)

    def _other_method(self) -> Iterator[Caution]:
        if self.method_version != METHOD_VERSION and isinstance(self._predictor.method, Forecast):
            corrected = "the corrected method" if self.method_version < METHOD_VERSION else "an older method"
            yield Caution(
                "other-method",
                f"The analysis was saved under version {self.method_version} of the forecast. Predictions come from "
                f"{corrected}, version {METHOD_VERSION}, and may differ from those first reported.",
            )

    @property
    def reading_options(self) -> dict[str, Any]:
        """The options of `read_paths` that put new readings on the scale of those analysed."""
        paths = self.paths
        options: dict[str, Any] = {"falling": paths.scale.falling, "transform": paths.scale.transform}
        if paths.start_source == "given" and np.ptp(paths.starts) == 0:
            options["start"] = float(paths.starts[0])
        return {name: option for name, option in options.items() if option}

    def to_json(self) -> str:
        """The text of the file that `load_analysis` reads."""
        predictor = self._predictor
        content = storage.plain(
            {
                **({"method_version": self.method_version} if self.method_version > 1 else {}),
                "answer": self.answer,
                "cautions": [[caution.code, caution.message] for caution in self.cautions],
                "threshold": float(predictor.threshold),
                "question": asdict(predictor.question),
                **_method_entries(predictor.method),
                "data": predictor.paths.to_dict(),
            }
        )
        return storage.dumps(FORMAT, VERSION, {"sha256": _checksum(content), **content})

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the file that `load_analysis` reads."""
        return storage.write_text(path, self.to_json(), overwrite=overwrite)

    def _blocks(self) -> list[str]:
        opening = f"A saved analysis of {self.paths.n_units} units."
        return [opening, self.answer, *(LABEL + caution for caution in (*self._other_method(), *self.cautions))]


def _method_entries(method: Forecast | PlausibleModels) -> dict[str, Any]:
    if isinstance(method, PlausibleModels):
        return {"single_model": list(map(encode_model, method.models))}
    models = [
        {
            "name": name,
            "aic": method.average.aic[name],
            "model": encode_model(component.model),
            "neighbours": list(map(encode_model, component.neighbours)),
        }
        for name, component in method.average.components.items()
    ]
    return {"settings": asdict(method.settings), "models": models}


def _path_model(stored: object) -> PathModel:
    model = decode_model(stored, Link.__subclasses__())
    if not isinstance(model, PathModel):
        raise DataError("an entry holds no model of degradation paths")
    return model


def _predictor(stored: Mapping[str, Any]) -> Predictor:
    paths = Paths.from_dict(stored["data"])
    threshold = float(stored["threshold"])
    asked = stored["question"]
    question = Question.of(asked["shares"], asked["times"], asked["level"], asked["side"])
    if "single_model" in stored:
        models = tuple(map(_path_model, stored["single_model"]))
        return Predictor(paths, threshold, models[0].stress_link, question, PlausibleModels(models, threshold))
    chosen: dict[str, Any] = {name: np.inf if value == "inf" else value for name, value in stored["settings"].items()}
    settings = ForecastSettings(**chosen)
    fitted = prepared(paths, settings).fitted
    components = {
        entry["name"]: Component(
            _path_model(entry["model"]), tuple(map(_path_model, entry["neighbours"])), fitted, threshold
        )
        for entry in stored["models"]
    }
    average = Average(
        components, {entry["name"]: float(entry["aic"]) for entry in stored["models"]}, settings.equal_share
    )
    return Predictor(
        paths, threshold, average.leader.model.stress_link, question, Forecast(paths, threshold, average, settings)
    )


def load_analysis(path: str | os.PathLike[str]) -> SavedAnalysis:
    """Read an analysis written by `Analysis.save`, to forecast new units with `SavedAnalysis.predict`.

    The file is checked against its own hash. Nothing that it names is imported or run, so define or import any model
    of your own first.

    Returns
    -------
    SavedAnalysis
        The forecast as it was reported, with its answer and cautions.
    """
    stored = storage.load(path, FORMAT, VERSION, remedy="Write one with analysis.save(path), or with --save.")
    if stored.get("sha256") != _checksum(stored):
        raise DataError(f"{path} is damaged or has been edited: it does not match its hash. Save the analysis again.")
    try:
        cautions = [Caution(*entry) for entry in stored["cautions"]]
        return SavedAnalysis(_predictor(stored), str(stored["answer"]), cautions, int(stored.get("method_version", 1)))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RuntimeError, StopIteration) as error:
        problem = f"the entry {error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise DataError(f"{path} is not a usable saved analysis: {problem}.") from None

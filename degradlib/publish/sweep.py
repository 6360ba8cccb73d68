"""Running a chapter over a grid of parameters."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from degradlib import storage
from degradlib.cautions import Caution, warn
from degradlib.errors import DataError, MissingExtraError, check_limit
from degradlib.inference.replicates import run_each
from degradlib.publish import parameters, run, sources

SWEEP_VERSION = 1


def _points(chapter: str, grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every combination of the grid's values, checked."""
    if not grid:
        raise DataError("A sweep needs a grid. Give at least one, as in: -g threshold 6,8,10")
    axes = []
    for name, values in grid.items():
        values = parameters.as_list(values, name)
        if not isinstance(values, list) or not values:
            raise DataError(f"The grid for {name} must be a list of values, such as 6,8,10.")
        axes.append([parameters.check(chapter, {name: value})[name] for value in values])
    check_limit("sweep points", math.prod(map(len, axes)))
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]


def _claim(folder: Path, identity: dict[str, Any]) -> None:
    """Start a sweep in a folder, or make sure that the one there is the same."""
    manifest = folder / "sweep.json"
    storage.check_writable(folder)
    if not manifest.exists():
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise FileExistsError(f"{folder} holds something other than a sweep. Choose another --out.")
        folder.mkdir(parents=True, exist_ok=True)
        storage.write_text(manifest, storage.dumps("sweep", SWEEP_VERSION, identity))
        return
    advice = "Its points cannot be matched to this sweep: choose another --out."
    try:
        stored = storage.load(manifest, "sweep", SWEEP_VERSION)
    except DataError as error:
        raise DataError(f"{error} {advice}") from None
    if lacking := [key for key in identity if key not in stored]:
        raise DataError(f"{manifest} is damaged: it lacks {lacking[0]!r}. {advice}")
    if changed := [key for key, value in storage.plain(identity).items() if stored.get(key) != value]:
        reason = "notebook, data or library" if changed == ["fingerprints"] else changed[0]
        raise FileExistsError(f"{folder} holds a sweep with different {reason}. Choose another --out.")


def _results(place: Path, job: Mapping[str, Any]) -> dict[str, Any]:
    """The results in a point's folder. Raises `DataError` unless they are whole, and those of its parameters."""
    stored = parameters.load_results(file := place / "results.json")
    if not isinstance(stored.get("results"), dict):
        raise DataError(f"{file} is damaged: it lacks its 'results'.")
    if changed := [name for name, value in storage.plain(job).items() if stored["parameters"].get(name, ...) != value]:
        raise DataError(f"{file} is not this point's: its {changed[0]} differs.")
    return stored["results"]


def _finished(place: Path, job: Mapping[str, Any]) -> bool:
    try:
        _results(place, job)
    except DataError as error:
        if (place / "results.json").exists():
            warn(Caution("damaged-point", f"{error} That point is run again."), stacklevel=3)
        return False
    return True


def _attempt(chapter: str, task: tuple[int, dict[str, Any]]) -> tuple[int, dict[str, str] | str]:
    """A point's number, and its files or why there are none."""
    number, given = task
    try:
        return number, run.produce(chapter, given)
    except MissingExtraError:
        raise
    except (ValueError, RuntimeError, OSError) as error:
        return number, (str(error).strip() or type(error).__name__).splitlines()[-1]


def sweep(chapter: str, grid: Mapping[str, Sequence[Any]], fixed: Mapping[str, Any], folder: Path) -> pd.DataFrame:
    """Run each point that ``folder`` does not hold yet, and gather all of them in ``sweep.csv``.

    A point is kept as soon as it ends, so the same call resumes after an interruption and retries failures and
    damaged points.
    """
    if both := set(grid) & set(fixed):
        raise DataError(f"{both.pop()} is both fixed and on the grid.")
    points = _points(chapter, grid)
    jobs = [{**fixed, **point} for point in points]
    fingerprints = [sources.fingerprint(chapter, job) for job in jobs]
    _claim(folder, {"chapter": chapter, "parameters": fixed, "points": points, "fingerprints": fingerprints})
    places = [folder / f"point-{number}" for number in range(1, len(points) + 1)]
    waiting = [i for i, place in enumerate(places) if not _finished(place, jobs[i])]
    errors = {}
    tasks = [(i, jobs[i]) for i in waiting]
    for i, outcome in run_each(partial(_attempt, chapter), tasks, f"Sweeping {chapter}", ordered=False):
        if isinstance(outcome, str):
            errors[i] = outcome
        else:
            run.write(outcome, places[i], overwrite=True)
    rows = []
    for i, (point, place) in enumerate(zip(points, places, strict=True)):
        row = {"point": i + 1} | {name: json.dumps(v) if isinstance(v, list | dict) else v for name, v in point.items()}
        row["error"] = errors.get(i, "")
        if i not in errors:
            for name, value in pd.json_normalize(_results(place, jobs[i])).iloc[0].items():
                if not isinstance(value, list):
                    row[f"result.{name}" if name in row else str(name)] = value
        rows.append(row)
    table = pd.DataFrame(rows)
    storage.write_text(folder / "sweep.csv", storage.csv_text(table), overwrite=True)
    return table

"""What ``degradlib analyze`` does with a file of specimens."""

from typing import Any

from degradlib.errors import DataError

_FOR_PATHS = ("start", "resolution")


def analyze_file(specimens: Any, threshold: float | None, **question: Any) -> Any:
    """The analysis, from the command's options. One that was not given is None, or False for a flag."""
    from degradlib.analysis.specimens.result import analyze_specimens

    given = {name: value for name, value in question.items() if value is not None and value is not False}
    if threshold is None:
        raise DataError("Give --threshold: the reading at which a specimen has failed.")
    for name in _FOR_PATHS:
        if name in given:
            raise DataError(f"--{name} is for paths, and this file holds specimens that were each read once.")
    return analyze_specimens(specimens, threshold, **given)

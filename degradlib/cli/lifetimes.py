"""What ``degradlib analyze`` does with a file of lifetimes."""

from typing import Any

from degradlib.errors import DataError

_TAKEN = ("quantiles", "times", "level", "model")


def analyze_file(lives: Any, threshold: float | None, **question: Any) -> Any:
    """The analysis, from the command's options. One that was not given is None."""
    from degradlib.analysis.lifetimes.result import analyze_lifetimes

    given = {name: value for name, value in {"threshold": threshold, **question}.items() if value is not None}
    if foreign := [name for name in given if name not in _TAKEN]:
        raise DataError(
            f"--{foreign[0].replace('_', '-')} does not apply: this file holds lifetimes, not readings. Leave it out, "
            "or give --kind paths."
        )
    return analyze_lifetimes(lives, **given)

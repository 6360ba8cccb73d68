"""Where the notebooks and the book's pages are, and fingerprints of what a run depends on."""

import hashlib
import json
import platform
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import degradlib
from degradlib.data import public
from degradlib.errors import check_name

PACKAGE = Path(degradlib.__file__).parent

# The chapters in the book's order, each with the public files that its example uses.
CHAPTERS: dict[str, tuple[str, ...]] = {
    "screening": ("lfp1370.rda",),
    "accelerated-life": (),
    "qualification": (),
    "linear-wiener": ("laser.txt",),
    "curved-paths": ("AlloyA.csv", "DeviceB.csv"),
    "your-data": ("laser.txt",),
    "accelerated-tests": ("AdhesiveBondB.csv", "LED-Asubset.csv"),
    "burn-in": ("laser.txt",),
    "constant-stress": (),
    "step-stress": ("luminosity.rda", "laser.txt"),
    "marker": (),
    "coverage": (),
}
_PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "statsmodels", "emcee", "joblib", "papermill")


def root() -> Path:
    """The folder that holds ``notebooks`` and ``book``: inside an installed package, or else the checkout."""
    return PACKAGE / "_sources" if (PACKAGE / "_sources").is_dir() else PACKAGE.parent


def notebook_path(chapter: str) -> Path:
    """A chapter's notebook."""
    check_name(chapter, CHAPTERS, "chapter")
    return root() / "notebooks" / f"{chapter}.ipynb"


def cells(chapter: str) -> list[dict[str, Any]]:
    """A chapter's cells, read without the Jupyter stack."""
    return json.loads(notebook_path(chapter).read_text(encoding="utf-8"))["cells"]


def title(chapter: str) -> str:
    """A chapter's first heading."""
    return "".join(cells(chapter)[0]["source"]).splitlines()[0].removeprefix("# ")


def is_file_parameter(name: str) -> bool:
    """Whether a parameter holds the path of a file."""
    return name == "data" or name.endswith("_file")


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that results depend on."""
    found = {name: metadata.version(name) for name in _PACKAGES}
    return {"python": platform.python_version(), "degradlib": degradlib.__version__, **found}


def _hash_files(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in sorted(files):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()


def data_hashes(chapter: str, parameters: Mapping[str, Any]) -> list[dict[str, str]]:
    """The SHA-256 of each file that a run reads: the user's, or else the examples'."""
    own = [value for name, value in parameters.items() if is_file_parameter(name) and value]
    hashes = [{"file": str(file), "sha256": public.sha256(Path(file))} for file in own]
    if not parameters.get("data"):
        found = {name: public.find(name) for name in CHAPTERS[chapter]}
        hashes += [{"file": name, "sha256": public.sha256(file)} for name, file in found.items() if file]
        hashes.append({"file": "bundled tables", "sha256": _hash_files((PACKAGE / "data").rglob("*.csv"))})
    return hashes


def fingerprint(chapter: str, parameters: Mapping[str, Any]) -> str:
    """A hash that changes when the chapter's notebook, parameters, data or library do."""
    code = _hash_files([notebook_path(chapter), *PACKAGE.rglob("*.py")])
    parts = [code, dict(parameters), data_hashes(chapter, parameters), versions()]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

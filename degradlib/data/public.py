"""Other people's data files: where they are kept, and how they are fetched and checked."""

import hashlib
import os
import time
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from degradlib.errors import DataError, check_choice


class PublicFile(NamedTuple):
    """A file at a fixed commit of a GitHub repository."""

    path: str
    sha256: str


_SMRD = "Auburngrads/SMRD.data/e1bd42d8ac9ef6b329e1941b87ae91430d73e431/data"
_SMRD2 = "wqmeeker/SMRD2Data/2c59e8efea9d4ce7809014405117fad32b30a4cc"
_REPEATED = f"{_SMRD2}/4%20Repeated%20Measured%20Degradation%20Data"
FILES = {
    "laser.txt": PublicFile(
        "cran/iDEMO/ce4fcdc6adefc20177e18f434ff0bab3534bff7a/inst/etc/laser.txt",
        "0940a834628e3c0ae3650a226b8d5890d5c9c859d5905c39dd22e5afb2053da5",
    ),
    "luminosity.rda": PublicFile(
        f"{_SMRD}/luminosity.rda", "409760b0ec2059681df2ecb154f72a77f8909b6c119fbb1288e6f3b04efe9387"
    ),
    "lfp1370.rda": PublicFile(
        f"{_SMRD}/lfp1370.rda", "e372fd53b23f50bde69db4837c966b84771f91ab6c22000b463de2459dd06229"
    ),
    "AlloyA.csv": PublicFile(
        f"{_REPEATED}/AlloyA.csv", "3af189ec56724d2037b4efbfc4ad83ad4281ce68b12dbd36423346f85b4a1333"
    ),
    "DeviceB.csv": PublicFile(
        f"{_REPEATED}/DeviceB.csv", "fa2adcfec119448712bd284fc3f112038cf61d5efa95c09086b247f83b0986c5"
    ),
    "LED-Asubset.csv": PublicFile(
        f"{_REPEATED}/LED-Asubset.csv", "717eb45721a68184bad1e20bf71cbc432cf1fe0d0c66b4adf4f0201011d4d8a9"
    ),
    "AdhesiveBondB.csv": PublicFile(
        f"{_SMRD2}/3%20Destructive%20Degradation%20Data/AdhesiveBondB.csv",
        "984bcef531e21d8a80ebd8032e0742aba4e65c2ffd7eb1c901808807589bd5c1",
    ),
}
SOURCE = "https://raw.githubusercontent.com"
_PAUSES = (0.0, 0.3, 1.0)  # seconds before each attempt at a download


def offline() -> bool:
    """Whether ``DEGRADLIB_OFFLINE`` forbids downloads."""
    return os.environ.get("DEGRADLIB_OFFLINE", "").lower() not in ("", "0", "false", "no")


def cache() -> Path:
    """The folder for downloads: ``DEGRADLIB_CACHE``, or the user's cache."""
    if folder := os.environ.get("DEGRADLIB_CACHE"):
        return Path(folder)
    return user_cache_path("degradlib")


def sha256(path: Path) -> str:
    """The hash of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def find(name: str) -> Path | None:
    """The file in ``DEGRADLIB_DATA`` or else in the cache, unchecked; None if it is in neither."""
    check_choice("public file", name, FILES)
    if (folder := os.environ.get("DEGRADLIB_DATA")) and (Path(folder) / name).is_file():
        return Path(folder) / name
    return cache() / name if (cache() / name).is_file() else None


def available(name: str) -> bool:
    """Whether a public file, such as ``"laser.txt"``, is on this computer."""
    return find(name) is not None


def locate(name: str) -> Path:
    """The file, once its hash is checked."""
    path = find(name)
    if path is None:
        raise DataError(f"{name} is not here. Run 'degradlib fetch', or set DEGRADLIB_DATA to a folder that has it.")
    if sha256(path) != FILES[name].sha256:
        raise DataError(f"{path} is not the published {name}: its hash differs. Move it and run 'degradlib fetch'.")
    return path


def fetch(name: str, source: str = SOURCE) -> Path:
    """Download a file into the cache, unless it is already on this computer. A failure that may pass is tried again."""
    if available(name):
        return locate(name)
    if offline():
        raise DataError(f"{name} is not here, and DEGRADLIB_OFFLINE forbids downloading it.")
    import pooch

    pooch.get_logger().setLevel("WARNING")
    url = f"{source.rstrip('/')}/{FILES[name].path}"
    downloader = pooch.HTTPDownloader(timeout=15)
    for pause in _PAUSES:
        time.sleep(pause)
        try:
            return Path(pooch.retrieve(url, f"sha256:{FILES[name].sha256}", name, cache(), downloader=downloader))
        except (OSError, ValueError) as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            if type(error) is ValueError and "does not match the known hash" in str(error):
                problem = f"The download of {name} does not have the published hash, so it was not kept."
                continue
            lasting = isinstance(error, ValueError | PermissionError)  # a malformed address, or a locked cache
            reason = f"status {status}" if status else str(error) if lasting else type(error).__name__
            problem = f"Could not download {name} from {url} ({reason})."
            if lasting or status in (401, 403, 404, 410):
                break
    raise DataError(problem)

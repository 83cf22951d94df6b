"""Where gismap's own files are: shipped data, and the cache."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parent


def shipped(name: str) -> Path:
    """`layers` or `sample_data`: inside the package when installed from a wheel, beside it in a checkout."""
    installed = PACKAGE / "_data" / name
    return installed if installed.is_dir() else PACKAGE.parent / name


def cache_folder(purpose: str) -> Path:
    """A writable folder under GISMAP_CACHE or the user's cache; failing that, one that lasts for this process."""
    folder = Path(os.environ.get("GISMAP_CACHE") or platformdirs.user_cache_dir("gismap", appauthor=False)) / purpose
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = _passing_cache() / purpose
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _passing_cache() -> Path:
    folder = tempfile.mkdtemp(prefix="gismap-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)

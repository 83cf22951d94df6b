"""Finished tiles, kept under a hash of all that they depend on: the job, the points and gismap's own code."""

import dataclasses
import hashlib
import os
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy

from gismap._errors import InputError
from gismap._folders import PACKAGE, cache_folder
from gismap._maps.model import Levels
from gismap._message import Message
from gismap._scene.points import Points

DEFAULT_MEGABYTES = 2000
_FLAGS = "_flags"


class TileCache:
    """A cache that fails costs time, never the run: a damaged tile is computed again, and a full disk stores none."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder or cache_folder("tiles")
        self._most_bytes = _size_cap()
        self._lock = threading.Lock()
        self._added = 0  # bytes since the last trimming

    def get(self, key: str) -> Levels | None:
        values = self.get_arrays(key)
        return Levels(values, values.pop(_FLAGS)) if _FLAGS in values else None

    def put(self, key: str, levels: Levels) -> None:
        self.put_arrays(key, {**levels.values, _FLAGS: levels.flags})

    def get_arrays(self, key: str) -> dict[str, np.ndarray]:
        path = self._folder / f"{key}.npz"
        try:
            with path.open("rb") as file, np.load(file) as archive:  # zip checks each member's CRC
                arrays = dict(archive)
        except Exception:  # absent, or damaged in any of the many ways that zipfile and numpy can report
            return {}
        with suppress(OSError):
            os.utime(path)
        return arrays

    def put_arrays(self, key: str, arrays: dict[str, Any]) -> None:
        partial = self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            with partial.open("wb") as file:
                np.savez(file, **arrays)
            size = partial.stat().st_size
            partial.replace(self._folder / f"{key}.npz")
        except OSError:
            with suppress(OSError):
                partial.unlink()
            return
        with self._lock:
            self._added += size
            overdue = self._added > self._most_bytes / 10
        if overdue:
            self.trim()

    def trim(self) -> None:
        """Delete the tiles that were used longest ago, down to the cap."""
        with self._lock:
            if not self._added:
                return
            self._added = 0
            files = []
            for path in [*self._folder.glob("*.npz"), *self._folder.glob("*.partial")]:
                with suppress(OSError):  # another run may be trimming too
                    status = path.stat()
                    files.append((status.st_mtime_ns, status.st_size, path))
            total = 0
            for _, size, path in sorted(files, reverse=True):
                total += size
                if total > self._most_bytes:
                    with suppress(OSError):
                        path.unlink()


def tile_key(job: object, points: Points) -> str:
    digest = hashlib.sha256()
    for piece in _pieces((code_stamp(), np.__version__, numba.__version__, scipy.__version__, job, points)):
        digest.update(piece)
    return digest.hexdigest()[:40]


@cache
def code_stamp() -> str:
    """A hash of gismap's code and coefficients, which is the same on every system."""
    digest = hashlib.sha256()
    files: list[Path] = [*PACKAGE.glob("*.py"), *PACKAGE.glob("models/data/*.*")]
    files += [
        path for part in ("_scene", "_paths", "models", "_barrier", "_maps") for path in PACKAGE.glob(f"{part}/**/*.py")
    ]
    for name in sorted(path.relative_to(PACKAGE).as_posix() for path in files):
        digest.update(name.encode() + (PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _pieces(value: Any) -> Iterator[Any]:
    """Bytes that tell a value from any other. Pickles would not do: equal values can pickle differently."""
    yield f"<{type(value).__module__}.{type(value).__qualname__}>".encode()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype.descr}{value.shape}".encode()
        yield np.ascontiguousarray(value).reshape(-1).view(np.uint8)
    elif isinstance(value, np.ndarray):
        yield from _pieces(value.tolist())
    elif value is None or isinstance(value, str | bytes | int | float | complex | np.generic | Enum):
        yield ascii(value).encode()
    elif dataclasses.is_dataclass(value):
        yield from _pieces([getattr(value, field.name) for field in dataclasses.fields(value) if field.compare])
    elif isinstance(value, Mapping):
        yield from _pieces(list(value.items()))
    elif isinstance(value, tuple | list):
        yield str(len(value)).encode()
        for item in value:
            yield from _pieces(item)
    else:
        raise TypeError(f"a job cannot hold a {type(value).__qualname__}: it could not be hashed")


def _size_cap() -> float:
    given = os.environ.get("GISMAP_CACHE_MB") or DEFAULT_MEGABYTES
    with suppress(ValueError):
        if float(given) >= 0:
            return float(given) * 1e6
    raise InputError(Message("maps.cache_size", given=given))

"""A job as bytes for a cluster, without the large parts that it shares with other jobs."""

import io
import pickle
import threading
from typing import Any

from gismap._maps.model import Shared

_lock = threading.Lock()
_unpacked: dict[str, Shared] = {}  # on a worker: the latest, by its token


def pack(task: object) -> tuple[bytes, dict[str, Shared]]:
    shared: dict[str, Shared] = {}

    class Packer(pickle.Pickler):
        def persistent_id(self, value: object) -> str | None:
            return shared.setdefault(value.token, value).token if isinstance(value, Shared) else None

    buffer = io.BytesIO()
    Packer(buffer).dump(task)
    return buffer.getvalue(), shared


def unpack(task: bytes, shared: dict[str, bytes]) -> Any:
    """`shared` has the pickles of what `pack` left out."""

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, token: str) -> Shared:
            with _lock:
                if token not in _unpacked:
                    _unpacked.clear()
                    _unpacked[token] = pickle.loads(shared[token])
                return _unpacked[token]

    return Unpacker(io.BytesIO(task)).load()

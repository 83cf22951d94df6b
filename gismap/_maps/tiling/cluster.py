"""Tiles on a Dask cluster. A job carries all that it needs, so the workers share no files with the user."""

import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gismap._errors import ComputeError, GismapError, InputError
from gismap._maps.model import Job, Levels, Shared
from gismap._maps.tiling.cache import code_stamp
from gismap._maps.tiling.packing import pack
from gismap._message import Message
from gismap._progress import Progress
from gismap._scene.points import Points
from gismap._version import __version__

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 60.0  # time for a worker that died to be started again
_MOST_SLOTS = 256  # tiles under way at once; each holds a thread and a job here
_POLL_SECONDS = 1.0


class Cluster:
    def __init__(self, client: Any, address: str, progress: Progress) -> None:
        self._client = client
        self._address = address
        self._lock = threading.Lock()
        self._shared: dict[str, Any] = {}  # the latest, by its token
        self._release = f"gismap {__version__} (code {code_stamp()})"
        self._release_there, self._compute_there = _remote_functions()
        threads = self._wait_for_workers(progress)
        releases = client.run(self._release_there, on_error="ignore")
        self._refuse_others(releases)
        self.slots = min(2 * sum(threads.values()), _MOST_SLOTS)  # one tile running and one waiting
        progress.say(Message("cluster.ready", workers=len(threads), threads=sum(threads.values()), address=address))

    def compute(self, job: Job, points: Points) -> Levels:
        from distributed import KilledWorker

        # The job is in the task itself, so the scheduler can give it to another worker if this one dies.
        task, shared = pack((job, points))
        try:
            parts = {token: self._sent(own) for token, own in shared.items()}
            future = self._client.submit(self._compute_there, self._release, task, parts, pure=False)
            worker, release, answer = self._result(future)
        except KilledWorker:
            raise ComputeError(Message("cluster.workers_killed")) from None
        except GismapError:
            raise
        except Exception as error:
            if (
                self._client.status == "running"
                and not isinstance(error, OSError)
                and "Cancel" not in type(error).__name__
            ):
                raise
            raise self._lost() from error
        self._refuse_others({worker: release})  # a worker may have joined since the start
        return pickle.loads(answer)

    def _sent(self, shared: Shared) -> Any:
        """A task, and not scattered data, so that the scheduler can make it again if its worker dies."""
        with self._lock:
            if shared.token not in self._shared:
                self._shared = {shared.token: self._client.submit(bytes, pickle.dumps(shared), pure=False)}
            return self._shared[shared.token]

    def _result(self, future: Any) -> tuple[str, str, bytes]:
        last_seen = time.monotonic()
        while True:
            with suppress(TimeoutError):
                return future.result(_POLL_SECONDS)
            if self._client.status != "running":
                raise self._lost()
            if self._client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > NO_WORKER_SECONDS:
                raise self._no_workers()

    def _wait_for_workers(self, progress: Progress) -> dict[str, int]:
        if not self._client.nthreads():
            progress.say(Message("cluster.waiting", address=self._address))
        deadline = time.monotonic() + NO_WORKER_SECONDS
        while not (threads := self._client.nthreads()):
            if time.monotonic() > deadline:
                raise self._no_workers()
            time.sleep(_POLL_SECONDS / 4)
        return threads

    def _refuse_others(self, releases: dict[str, str]) -> None:
        others = [
            Message("cluster.worker_release", worker=worker, release=own or Message("cluster.no_gismap"))
            for worker, own in releases.items()
            if own != self._release
        ]
        if others:
            raise ComputeError(Message("cluster.other_release", release=self._release, others=others))

    def _no_workers(self) -> ComputeError:
        return ComputeError(Message("cluster.no_workers", address=self._address, seconds=NO_WORKER_SECONDS))

    def _lost(self) -> ComputeError:
        return ComputeError(Message("cluster.lost", address=self._address))


def _remote_functions() -> tuple[Callable[[], str], Callable[[str, bytes, dict[str, bytes]], tuple[str, str, bytes]]]:
    """Nested functions travel as code, so they run even where gismap is absent (release "") or different."""

    def release() -> str:
        try:
            from gismap._version import __version__ as version
        except ImportError:
            return ""
        try:
            from gismap._maps.tiling.cache import code_stamp as stamp
        except ImportError:
            return f"gismap {version}"
        return f"gismap {version} (code {stamp()})"

    def compute(wanted: str, task: bytes, shared: dict[str, bytes]) -> tuple[str, str, bytes]:
        from distributed import get_worker

        own = release()
        answer = b""
        if own == wanted:
            from gismap._maps.tiling.packing import unpack

            job, points = unpack(task, shared)
            answer = pickle.dumps(job.compute(points))
        return get_worker().address, own, answer

    return release, compute


@contextmanager
def connect(address: str, progress: Progress) -> Iterator[Cluster]:
    # Given no address, Dask would start a cluster of its own and listen.
    if not address.rpartition(":")[2].isdigit() or not address.rpartition(":")[0].rpartition("/")[2]:
        raise InputError(Message("cluster.no_port", address=address))
    try:
        from distributed import Client
    except ImportError:
        raise InputError(Message("cluster.no_dask")) from None

    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)  # its tracebacks would bury our message
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            try:
                client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except ValueError as error:
                raise InputError(Message("cluster.bad_address", address=address, detail=error)) from None
            except Exception as error:
                raise ComputeError(Message("cluster.no_answer", address=address)) from error
            with client:
                yield Cluster(client, address, progress)
    finally:
        log.setLevel(level)

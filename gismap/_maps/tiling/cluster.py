"""Tiles on a Dask cluster. A job carries all that it needs, so the workers share no files with the user."""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gismap._errors import ComputeError, GismapError, InputError
from gismap._maps.model import Job, Levels
from gismap._maps.tiling.cache import code_stamp
from gismap._progress import Progress
from gismap._scene.points import Points
from gismap._version import __version__

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 60.0  # time for a worker that died to be started again
_MOST_SLOTS = 256  # tiles under way at once; each holds a thread and a job here
_POLL_SECONDS = 1.0


class Cluster:
    def __init__(self, client: Any, address: str, progress: Progress) -> None:
        self._client, self._address = client, address
        self._release = f"gismap {__version__} (code {code_stamp()})"
        self._release_there, self._compute_there = _remote_functions()
        threads = self._wait_for_workers(progress)
        releases = client.run(self._release_there, on_error="ignore")
        self._refuse_others(releases)
        self.slots = min(2 * sum(threads.values()), _MOST_SLOTS)  # one tile running and one waiting
        progress.say(f"Cluster: {len(threads)} workers with {sum(threads.values())} threads in all, at {address}")

    def compute(self, job: Job, points: Points) -> Levels:
        from distributed import KilledWorker

        # The job is in the task itself, so the scheduler can give it to another worker if this one dies.
        task = pickle.dumps((job, points))
        try:
            future = self._client.submit(self._compute_there, self._release, task, pure=False)
            worker, release, answer = self._result(future)
        except KilledWorker:
            raise ComputeError(
                "one tile ended several workers in turn. They are probably short of memory: see their logs"
            ) from None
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
            progress.say(f"Waiting for a worker to join {self._address}")
        deadline = time.monotonic() + NO_WORKER_SECONDS
        while not (threads := self._client.nthreads()):
            if time.monotonic() > deadline:
                raise self._no_workers()
            time.sleep(_POLL_SECONDS / 4)
        return threads

    def _refuse_others(self, releases: dict[str, str]) -> None:
        if others := [f"worker {worker} has {own}" for worker, own in releases.items() if own != self._release]:
            raise ComputeError(
                f"this is {self._release}, but {'; '.join(others[:5])}. Install the same gismap on every worker "
                "and start it again"
            )

    def _no_workers(self) -> ComputeError:
        return ComputeError(
            f"the scheduler at {self._address} has had no worker for {NO_WORKER_SECONDS:g} s. "
            f"Start one with `dask worker {self._address}` and run again: finished tiles are kept"
        )

    def _lost(self) -> ComputeError:
        return ComputeError(
            f"the scheduler at {self._address} has gone. Start it and run again: finished tiles are kept"
        )


def _remote_functions() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str, str, bytes]]]:
    """Nested functions travel as code, so they run even where gismap is absent or different, and can say so."""

    def release() -> str:
        try:
            from gismap._version import __version__ as version
        except ImportError:
            return "no gismap"
        try:
            from gismap._maps.tiling.cache import code_stamp as stamp
        except ImportError:
            return f"gismap {version}"
        return f"gismap {version} (code {stamp()})"

    def compute(wanted: str, task: bytes) -> tuple[str, str, bytes]:
        from distributed import get_worker

        own, answer = release(), b""
        if own == wanted:
            job, points = pickle.loads(task)
            answer = pickle.dumps(job.compute(points))
        return get_worker().address, own, answer

    return release, compute


@contextmanager
def connect(address: str, progress: Progress) -> Iterator[Cluster]:
    # Given no address, Dask would start a cluster of its own and listen.
    if not address.rpartition(":")[2].isdigit() or not address.rpartition(":")[0].rpartition("/")[2]:
        raise InputError(f"--scheduler '{address}': give the scheduler's host and port, as in tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install gismap again with its extra `cluster`: see docs/cluster.md"
        ) from None

    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)  # its tracebacks would bury our message
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            try:
                client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except ValueError as error:
                raise InputError(f"--scheduler '{address}': {error}. Give an address such as tcp://HOST:8786") from None
            except Exception as error:
                raise ComputeError(
                    f"no Dask scheduler answers at {address}. Check the address and the firewall, and that "
                    "`dask scheduler` is running there"
                ) from error
            with client:
                yield Cluster(client, address, progress)
    finally:
        log.setLevel(level)

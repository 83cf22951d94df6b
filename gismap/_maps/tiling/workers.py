"""Computing tiles on threads or a cluster, through the cache."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from gismap._errors import ComputeError, GismapError, InputError
from gismap._maps.model import Job, Levels, Model, Traceable
from gismap._maps.tiling.cache import TileCache, tile_key
from gismap._maps.tiling.compiling import watch_compiler
from gismap._maps.tiling.tiles import Tile, finished
from gismap._message import Message
from gismap._progress import Progress
from gismap._scene.points import Points

T = TypeVar("T")
R = TypeVar("R")
MOST_THREADS = 1024
WORTH_KEEPING = 0.01  # s: a quicker tile is computed again in about the time that it takes to store and read


@dataclass(frozen=True)
class Workers:
    threads: int
    progress: Progress
    clock: Callable[[], float]  # stands still while numba compiles
    cache: TileCache | None = None
    remote: Callable[[Job, Points], Levels] | None = None
    remote_slots: int = 0
    transfers: TileCache | None = None  # where what was traced is kept, for other traffic

    def levels(
        self, model: Model, places: Iterable[T], tile_at: Callable[[T], Tile], tally: Counter[str]
    ) -> Iterator[tuple[T, Levels]]:
        """Each place's levels, as they finish. `tally` counts the tiles that were computed and reused."""
        threads = max(self.threads, self.remote_slots)
        for place, (levels, how) in on_threads(lambda at: self._tile(model, tile_at(at)), places, threads):
            tally[how] += 1
            yield place, levels

    def _tile(self, model: Model, tile: Tile) -> tuple[Levels, str]:
        if not tile.wanted.any():
            return finished(model, tile, None), "computed"
        try:
            job = model.job(tile.bounds)
            points = tile.points.take(tile.wanted)
            key = tile_key(job, points) if self.cache else ""
            kept = self.cache.get(key) if self.cache else None
            if kept and set(kept.values) >= {spec.name for spec in model.maps}:
                return finished(model, tile, kept), "reused"
            geometry, traced = "", {}
            if self.transfers and isinstance(job, Traceable):
                geometry = tile_key(job.geometry(), points)
                job = job.with_traced(traced := self.transfers.get_arrays(geometry))
            started = time.perf_counter()
            computed = self.remote(job, points) if self.remote else job.compute(points)
            slow = time.perf_counter() - started >= WORTH_KEEPING
            levels = finished(model, tile, computed)
        except (GismapError, MemoryError):
            raise
        except Exception as error:
            failure = Message(
                "maps.tile_failed",
                model=model.name,
                start=tile.bounds[:2],
                end=tile.bounds[2:],
                kind=type(error).__name__,
                detail=error,
            )
            raise ComputeError(failure) from error
        if self.cache and slow:
            self.cache.put(key, computed)
        if self.transfers and slow and computed.traced:
            self.transfers.put_arrays(geometry, computed.traced)
        return levels, "rescaled" if traced and not computed.traced else "computed"


def on_threads(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[tuple[T, R]]:
    """Each item with its result, as they finish. Few wait at a time, so memory stays flat; a failure stops the rest."""
    pool = ThreadPoolExecutor(threads, "gismap")
    waiting = iter(items)
    try:
        # Each thread works in a copy of the caller's context, which holds the language.
        running = {pool.submit(copy_context().run, work, item): item for item in islice(waiting, 2 * threads)}
        while running:
            # Windows delivers Ctrl-C only between waits.
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                result = future.result()
                running |= {pool.submit(copy_context().run, work, item): item for item in islice(waiting, 1)}
                yield running.pop(future), result
    except Exception:
        pool.shutdown(cancel_futures=True)  # let no thread outlive the files that it writes to
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def start_workers(
    progress: Progress,
    threads: int | None = None,
    scheduler: str | None = None,
    cache: bool = False,
    reruns: bool = False,
) -> Iterator[Workers]:
    """With `reruns`, as for scenarios, what was traced is kept to the end of the block even without a `cache`."""
    if threads is not None and not (isinstance(threads, int) and 1 <= threads <= MOST_THREADS):
        raise InputError(Message("maps.threads", threads=str(threads), most=MOST_THREADS))
    with ExitStack() as stack:
        clock = stack.enter_context(watch_compiler(progress)).clock
        tiles = TileCache() if cache else None
        if tiles:
            stack.callback(tiles.trim)
        transfers = tiles
        if reruns and not tiles:
            transfers = TileCache(Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))))
        if scheduler is None:
            yield Workers(threads or _cores(), progress, clock, tiles, transfers=transfers)
        else:
            from gismap._maps.tiling.cluster import connect

            cluster = stack.enter_context(connect(scheduler, progress))
            yield Workers(threads or _cores(), progress, clock, tiles, cluster.compute, cluster.slots, transfers)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

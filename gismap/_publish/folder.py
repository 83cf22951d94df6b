"""A result folder that changes all at once, and in which gismap touches only its own files.

Files are written to a hidden folder inside it. When all are there, the earlier results move out and the new ones move
in. The record (`run.json`) leaves first and arrives last, and lists each file with its hash: that is how the next run
knows what it may replace. The moves are listed in a journal beforehand, so that they can be undone, even by the next
run after a kill.
"""

import errno
import hashlib
import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from gismap._errors import InputError, OutputError
from gismap._notes import Notes
from gismap._version import __version__

WORK = ".gismap-unfinished"
_NEARLY_FULL = 2**20  # bytes


@contextmanager
def staged(
    out: Path, notes: Notes, record: str = "run.json", inputs: Iterable[Path] = (), expected: Iterable[str] = ()
) -> Iterator[Path]:
    """Yields the folder to write into. Its files replace the earlier results if the block ends without an error.

    Each command has its own `record`, a JSON file that is made if the block does not write it. `inputs` are never
    replaced. `expected` names files that will be written, so that a clash is found before the work, not after it.
    """
    if os.path.lexists(out) and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder for the results")
    folder, work = _Folder(out, record, list(inputs)), out / WORK
    with _advice(out), _alone_in(out):
        folder.undo()
        try:
            folder.clear()
            folder.refuse_clashes([record, *expected], folder.own_files())
            (work / "new").mkdir()
            with _advice(out):  # while the disk is still as full as the failure left it
                yield work.absolute() / "new"  # GDAL could take a relative name with a colon for a URL
                folder.replace_results(notes)
        finally:
            folder.undo()
            with suppress(OSError):
                folder.clear()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _Folder:
    def __init__(self, out: Path, record: str, inputs: list[Path]) -> None:
        self._out, self._record, self._inputs = out, record, inputs
        self._journal = out / WORK / "journal.json"

    def own_files(self) -> dict[str, str]:
        """The files of the earlier results that are still there, the record first, each with the hash it had."""
        try:
            record = json.loads((self._out / self._record).read_text(encoding="utf-8-sig"))
            files = {self._record: "", **record["files"]} if {"format", "version"} <= set(record) else {}
        except (FileNotFoundError, IsADirectoryError, ValueError, KeyError, TypeError):
            return {}
        return {name: digest for name, digest in files.items() if self._holds(name) and (self._out / name).is_file()}

    def refuse_clashes(self, names: Iterable[str], own: dict[str, str]) -> None:
        inputs = {path.resolve() for path in self._inputs}
        problems = [
            f"{self._out / name} is an input, but a new result would replace it. Copy it elsewhere and use the copy"
            for name in own
            if (self._out / name).resolve() in inputs
        ]
        foreign = [name for name in names if name not in own and os.path.lexists(self._out / name)]
        if foreign:
            problems.append(
                f"{self._out} holds {', '.join(foreign[:5])}{', ...' if foreign[5:] else ''}, which no {self._record} "
                "there lists as gismap's own. Nothing is overwritten: choose another folder, or move those files"
            )
        if problems:
            raise InputError(*problems)

    def replace_results(self, notes: Notes) -> None:
        new, own = self._seal(), self.own_files()
        self.refuse_clashes(new, own)
        edited = [name for name, digest in own.items() if digest and file_hash(self._out / name) != digest]
        aside = time.strftime("edited-%Y%m%d-%H%M%S")
        while os.path.lexists(self._out / aside):
            aside += "+"
        moves = [(name, f"{aside if name in edited else f'{WORK}/old'}/{name}", "") for name in own]
        moves += [(f"{WORK}/new/{name}", name, digest) for name, digest in new.items()]
        _write_through(self._journal.with_suffix(".partial"), json.dumps(moves))
        self._journal.with_suffix(".partial").replace(self._journal)
        for source, target, _ in moves:
            self._move(source, target)
        self._journal.unlink()
        self._drop_empty_folders(own)
        if edited:
            notes.doubt(f"changed since gismap wrote it, so moved to {self._out / aside}: {', '.join(edited)}")

    def undo(self) -> None:
        """Take back the moves of a replacement that did not finish."""
        if not self._journal.exists():
            return
        moves = json.loads(self._journal.read_text(encoding="utf-8"))
        for source, target, digest in reversed(moves):
            moved = (self._out / target).is_file() and not os.path.lexists(self._out / source)
            ours = moved and self._holds(source) and self._holds(target)
            if ours and (not digest or digest == file_hash(self._out / target)):
                self._move(target, source)
        self._journal.unlink()
        self._drop_empty_folders(target for _, target, _ in moves if self._holds(target))

    def clear(self) -> None:
        for name in ("new", "old"):
            with suppress(FileNotFoundError):
                shutil.rmtree(self._out / WORK / name)
        self._journal.with_suffix(".partial").unlink(missing_ok=True)

    def _seal(self) -> dict[str, str]:
        """Put the new files on the disk for good, and list them in the record. Returns them, the record last."""
        new = self._out / WORK / "new"
        path, files = new / self._record, {}
        for file in sorted(new.rglob("*")):
            if file.is_file() and file != path:
                with file.open("r+b") as opened:
                    os.fsync(opened.fileno())
                files[file.relative_to(new).as_posix()] = file_hash(file)
        record = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        record = {"format": 1, "version": __version__, **record, "files": files}
        _write_through(path, json.dumps(record, ensure_ascii=False, indent=1) + "\n")
        return {**files, self._record: file_hash(path)}

    def _holds(self, name: str) -> bool:
        """A record may come from anywhere, so its names must not lead out of the folder."""
        plain = not Path(name).anchor and ".." not in Path(name).parts and "\0" not in name
        return plain and (self._out / name).parent.resolve().is_relative_to(self._out.resolve())

    def _move(self, source: str, target: str) -> None:
        (self._out / target).parent.mkdir(parents=True, exist_ok=True)
        try:
            (self._out / source).rename(self._out / target)
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno not in (errno.EBUSY, errno.ETXTBSY):
                raise
            raise OutputError(
                f"{self._out / (target if source.startswith(WORK) else source)} cannot be replaced. It is probably "
                "open in QGIS or Excel: close it there, or give another folder with --out, and run again"
            ) from error

    def _drop_empty_folders(self, names: Iterable[str]) -> None:
        for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
            with suppress(OSError):
                (self._out / parent).rmdir()


@contextmanager
def _alone_in(out: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, so none is ever stale."""
    work, made = out / WORK, not out.exists()
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / "lock")
    with suppress(Timeout):
        lock.acquire(timeout=0)
    if not (lock.is_locked and (work / "lock").exists()):  # the second: locked just as another run removed it
        lock.release()
        raise OutputError(f"another gismap run is writing to {out}. Wait for it, or give another folder with --out")
    try:
        yield
    finally:
        with suppress(OSError):  # while it is held, so that this cannot remove the next run's lock
            (work / "lock").unlink()
        lock.release()
        with suppress(OSError):
            work.rmdir()
            if made:
                out.rmdir()


@contextmanager
def _advice(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Give a folder that you can write to with --out"
        with suppress(OSError):
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or shutil.disk_usage(out).free < _NEARLY_FULL:
                remedy = "The disk is full: free some space, or give a folder on another disk with --out"
        raise OutputError(
            f"the results could not be written to {out} ({error.strerror or error}). {remedy}. "
            "Earlier results are unchanged"
        ) from error


def _write_through(path: Path, text: str) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())

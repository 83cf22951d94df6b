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
from typing import NamedTuple

from filelock import FileLock, Timeout

from gismap._catalogue import english
from gismap._errors import InputError, OutputError
from gismap._message import Message
from gismap._notes import Notes
from gismap._result_format import FORMAT, RUN_RECORD
from gismap._version import __version__

WORK = ".gismap-unfinished"
_NEARLY_FULL = 2**20  # bytes: with less free, a failure is put down to the disk, since GDAL does not say why it failed


class WriteFailure(OSError):
    """A file could not be written, for a reason that the system did not give. `staged` adds the advice."""

    def __init__(self, reason: Message) -> None:
        super().__init__(english(reason))
        self.reason = reason


class _Move(NamedTuple):
    """A line of the journal. Both names are relative to the result folder."""

    source: str
    target: str
    digest: str = ""  # of a new file: it is taken back only if nobody has changed it since


@contextmanager
def staged(
    out: Path, notes: Notes, record: str = RUN_RECORD, inputs: Iterable[Path] = (), expected: Iterable[str] = ()
) -> Iterator[Path]:
    """Yields the folder to write into. Its files replace the earlier results if the block ends without an error.

    Each command has its own `record`, a JSON file that is made if the block does not write it. `inputs` are never
    replaced. `expected` names files that will be written, so that a clash is found before the work, not after it.
    """
    if os.path.lexists(out) and not out.is_dir():
        raise InputError(Message("output.not_a_folder", path=out))
    folder = _Folder(out, record, list(inputs))
    work = out / WORK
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
        self._out = out
        self._record = record
        self._inputs = inputs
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
            Message("output.would_replace_input", path=self._out / name)
            for name in own
            if (self._out / name).resolve() in inputs
        ]
        foreign = [name for name in names if name not in own and os.path.lexists(self._out / name)]
        if foreign:
            problems.append(Message("output.foreign_files", folder=self._out, files=foreign, record=self._record))
        if problems:
            raise InputError(*problems)

    def replace_results(self, notes: Notes) -> None:
        """Files that the user has edited are set aside, and not deleted."""
        new = self._seal()
        own = self.own_files()
        self.refuse_clashes(new, own)
        edited = [name for name, digest in own.items() if digest and file_hash(self._out / name) != digest]
        aside = time.strftime("edited-%Y%m%d-%H%M%S")
        while os.path.lexists(self._out / aside):
            aside += "+"
        moves = [_Move(name, f"{aside}/{name}" if name in edited else f"{WORK}/old/{name}") for name in own]
        moves += [_Move(f"{WORK}/new/{name}", name, digest) for name, digest in new.items()]
        _write_through(self._journal.with_suffix(".partial"), json.dumps(moves))
        self._journal.with_suffix(".partial").replace(self._journal)
        for move in moves:
            self._move(move.source, move.target)
        self._journal.unlink()
        self._drop_empty_folders(own)
        if edited:
            notes.doubt("output.edited_files_moved", folder=self._out / aside, files=edited)

    def undo(self) -> None:
        """Take back the moves of a replacement that did not finish."""
        if not self._journal.exists():
            return
        moves = [_Move(*line) for line in json.loads(self._journal.read_text(encoding="utf-8"))]
        for source, target, digest in reversed(moves):
            moved = (self._out / target).is_file() and not os.path.lexists(self._out / source)
            ours = moved and self._holds(source) and self._holds(target)
            if ours and (not digest or digest == file_hash(self._out / target)):
                self._move(target, source)
        self._journal.unlink()
        self._drop_empty_folders(move.target for move in moves if self._holds(move.target))

    def clear(self) -> None:
        for name in ("new", "old"):
            with suppress(FileNotFoundError):
                shutil.rmtree(self._out / WORK / name)
        self._journal.with_suffix(".partial").unlink(missing_ok=True)

    def _seal(self) -> dict[str, str]:
        """Put the new files on the disk for good, and list them in the record. Returns them, the record last."""
        new = self._out / WORK / "new"
        path = new / self._record
        files = {}
        for file in sorted(new.rglob("*")):
            if file.is_file() and file != path:
                with file.open("r+b") as opened:
                    os.fsync(opened.fileno())
                files[file.relative_to(new).as_posix()] = file_hash(file)
        record = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        record = {"format": FORMAT, "version": __version__, **record, "files": files}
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
            held_open = self._out / (target if source.startswith(WORK) else source)
            raise OutputError(Message("output.file_in_use", path=held_open)) from error

    def _drop_empty_folders(self, names: Iterable[str]) -> None:
        for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
            with suppress(OSError):
                (self._out / parent).rmdir()


@contextmanager
def _alone_in(out: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, so none is ever stale."""
    work = out / WORK
    made = not out.exists()
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / "lock")
    with suppress(Timeout):
        lock.acquire(timeout=0)
    if not (lock.is_locked and (work / "lock").exists()):  # the second: locked just as another run removed it
        lock.release()
        raise OutputError(Message("output.folder_in_use", folder=out))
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
    """Turns a failure to write into an error that says what to do."""
    try:
        yield
    except OSError as error:
        remedy = Message("output.give_writable_folder")
        with suppress(OSError):
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or shutil.disk_usage(out).free < _NEARLY_FULL:
                remedy = Message("output.disk_full")
        reason = error.reason if isinstance(error, WriteFailure) else error.strerror or error
        raise OutputError(Message("output.not_written", folder=out, reason=reason, remedy=remedy)) from error


def _write_through(path: Path, text: str) -> None:
    """On the disk before this returns, so that a power cut cannot leave the moves without their journal."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())

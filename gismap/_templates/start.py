"""Starting a study in a folder, without touching anything that is there."""

import filecmp
import shutil
import tempfile
from itertools import count
from pathlib import Path

from gismap._errors import InputError, OutputError
from gismap._folders import shipped
from gismap._message import Message
from gismap._read.placing.crs import WGS84, describe, horizontal, parse_crs
from gismap._read.schema import layer_specs
from gismap._templates.discover import Found, discover
from gismap._templates.geopackage import write_templates
from gismap._templates.study_text import study_text

_MOST_UNUSED = 20  # that are printed; the study file lists them all


def copy_example(folder: Path) -> list[Message]:
    town = shipped("sample_data") / "town"
    files = [path for path in sorted(town.rglob("*")) if path.is_file()]
    copies = {folder / path.relative_to(town): path for path in files if path.relative_to(town).parts[0] != "out"}
    check_folder(folder)
    if clashes := [new for new, old in copies.items() if new.exists() and not filecmp.cmp(new, old, shallow=False)]:
        raise InputError(Message("init.example_differs", path=clashes[0]))
    write_all_or_none({new: old for new, old in copies.items() if not new.exists()})
    return [Message("init.copied", folder=folder), Message("init.next_run", folder=shell_word(folder))]


def start_study(folder: Path, crs: str | None) -> list[Message]:
    check_folder(folder)
    if (folder / "study.toml").exists():
        raise InputError(Message("init.study_exists", path=folder / "study.toml"))
    chosen = parse_crs(crs) if crs else None
    found, others = discover(folder) if folder.is_dir() else ({}, [])
    missing = [name for name in layer_specs() if name not in found]
    system = horizontal(chosen or next((source.crs for source in found.values() if source.crs), WGS84))
    names = ("layers.gpkg" if number == 1 else f"layers_{number}.gpkg" for number in count(1))
    package = next(name for name in names if not (folder / name).exists())
    blank = {name: Found(package, name) for name in missing}
    with tempfile.TemporaryDirectory() as scratch:
        files = {}
        if missing:
            files[folder / package] = write_templates(Path(scratch) / package, missing, system)
        study = files[folder / "study.toml"] = Path(scratch) / "study.toml"
        study.write_text(study_text(folder.resolve().name, found, blank, others), encoding="utf-8", errors="replace")
        write_all_or_none(files)
    done = [Message("init.wrote", path=folder / "study.toml")]
    done += [Message("init.found", layer=name, source=source.label) for name, source in found.items()]
    done += [Message("init.not_used", source=source.label, why=source.why_not) for source in others[:_MOST_UNUSED]]
    if len(others) > _MOST_UNUSED:
        done.append(Message("init.more_not_used", count=len(others) - _MOST_UNUSED))
    if missing:
        done.append(Message("init.wrote_templates", path=folder / package, crs=describe(system), layers=missing))
    return [*done, Message("init.next_check" if found else "init.next_draw", folder=shell_word(folder))]


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(Message("init.not_a_folder", path=folder))


def write_all_or_none(copies: dict[Path, Path]) -> None:
    """All of the files or none."""
    written = []
    try:
        for new, old in copies.items():
            new.parent.mkdir(parents=True, exist_ok=True)
            with old.open("rb") as source, new.open("xb") as target:
                written.append(new)
                shutil.copyfileobj(source, target)
    except OSError as error:
        for path in written:
            path.unlink(missing_ok=True)
        raise OutputError(Message("init.not_writable", path=new, reason=error.strerror)) from None


def shell_word(folder: Path) -> str:
    return f'"{folder}"' if " " in str(folder) else str(folder)

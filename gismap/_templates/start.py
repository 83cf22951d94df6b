"""Starting a study in a folder, without touching anything that is there."""

import filecmp
import shutil
import tempfile
from itertools import count
from pathlib import Path

from gismap._errors import InputError, OutputError
from gismap._folders import shipped
from gismap._read.crs import WGS84, describe, horizontal, parse_crs
from gismap._read.schema import layer_specs
from gismap._templates.discover import Found, discover
from gismap._templates.geopackage import write_templates
from gismap._templates.study_text import study_text


def copy_example(folder: Path) -> list[str]:
    town = shipped("sample_data") / "town"
    files = [path for path in sorted(town.rglob("*")) if path.is_file()]
    copies = {folder / path.relative_to(town): path for path in files if path.relative_to(town).parts[0] != "out"}
    _check_folder(folder)
    if clashes := [new for new, old in copies.items() if new.exists() and not filecmp.cmp(new, old, shallow=False)]:
        raise InputError(f"{clashes[0]} exists, and differs from the example's. Choose a new folder")
    _write({new: old for new, old in copies.items() if not new.exists()})
    return [f"Copied the sample town to {folder}", f"Next: gismap run {_shell_word(folder)}"]


def start_study(folder: Path, crs: str | None) -> list[str]:
    _check_folder(folder)
    if (folder / "study.toml").exists():
        raise InputError(f"{folder / 'study.toml'} exists, and is left as it is. Rename it to have a new one written")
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
        _write(files)
    return [
        f"Wrote {folder / 'study.toml'}",
        *(f"  {name}: {source}" for name, source in found.items()),
        *(f"  not used: {source}" for source in others[:20]),
        *([f"Wrote {folder / package} in {describe(system)}, with empty layers: {', '.join(missing)}"] * bool(missing)),
        f"Next: {'' if found else 'draw the roads in QGIS, then '}gismap check {_shell_word(folder)}",
    ]


def _check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder")


def _write(copies: dict[Path, Path]) -> None:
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
        raise OutputError(f"{new} cannot be written: {error.strerror}. Choose a folder that you may write to") from None


def _shell_word(folder: Path) -> str:
    return f'"{folder}"' if " " in str(folder) else str(folder)

"""An import, from the sources to the study."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from gismap._errors import InputError
from gismap._folders import cache_folder
from gismap._import.census.counting import add_counts, counts_table
from gismap._import.combining import FAR_MARGIN, combine, title_of
from gismap._import.defaults import Defaults, defaults_file, load_defaults
from gismap._import.extent import check_bounds, doubt_coverage, find_site, widened
from gismap._import.filling import fill_building_heights, fill_lanes, fill_traffic, fill_wall_heights, with_columns
from gismap._import.harvest import Bounds, Harvest, Origin
from gismap._import.homes import share_homes_of_parts
from gismap._import.kinds import PASSED_OVER, kind_of
from gismap._import.sources import naming, walk
from gismap._import.tally import Tally
from gismap._import.terrain import gridded_terrain
from gismap._import.writing import Imported, check_free, write_study
from gismap._message import Message
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._read.placing.crs import describe
from gismap._templates.start import shell_word

_MOST_ROADS_A_BUILDING = 20  # our own choice. A town has more buildings than roads
_FILES_LOOKED_AT = 300  # by `init`
_COMPANIONS = (".dbf", ".shx", ".prj", ".cpg", ".qmd", ".gfs", ".xsd", ".jpg", ".jpeg")  # side files and textures


def import_sources(
    sources: Sequence[Path], out: Path, bounds: Bounds | None, crs: str | None, table: Path | None, progress: Progress
) -> list[Message]:
    """Returns what was done. `table` is the user's copy of the defaults."""
    check_free(out)
    if bounds:
        check_bounds(bounds)
    notes = Notes(progress.warn)
    harvests = _read_all(sources, widened(bounds, FAR_MARGIN) if bounds else None, notes, progress)
    site = find_site(harvests, bounds, crs)
    defaults = load_defaults(defaults_file(site, table), site, notes)
    layers = combine(harvests, site, notes)
    origins = {name: set(layer["source"]) for name, layer in layers.items()}
    grid, of_grid = gridded_terrain(harvests, layers.get("terrain"), site, notes)
    if grid:
        layers.pop("terrain", None)
        origins["terrain"] = set(of_grid)
    if not layers and not grid and not all(harvest.tables for harvest in harvests):
        raise InputError(Message("import.nothing_within", bounds=site.bounds))
    doubt_coverage(harvests, site, notes)
    imported = Imported(site, layers, grid, defaults_file(site, table), origins)
    _complete(imported, harvests, defaults, notes)
    notes.raise_problems()
    write_study(out, imported, notes.found)
    return list(_account(out, imported))


def holds_open_data(folder: Path) -> bool:
    """Whether one of its first files is of a kind that is imported."""
    with tempfile.TemporaryDirectory(dir=cache_folder("unpacked")) as scratch, suppress(InputError):
        return any(map(kind_of, islice(walk([folder], Path(scratch)), _FILES_LOOKED_AT)))
    return False


def _read_all(sources: Sequence[Path], bounds: Bounds | None, notes: Notes, progress: Progress) -> list[Harvest]:
    harvests, unknown = [], []
    with tempfile.TemporaryDirectory(dir=cache_folder("unpacked"), ignore_cleanup_errors=True) as scratch:
        for file in walk(sources, Path(scratch)):
            with naming(file.where):
                if kind := kind_of(file):
                    progress.say(Message("import.reading", name=file.name))
                    harvests.append(kind.read(file, bounds, notes))
                elif file.place.suffix.lower() not in _COMPANIONS and not any(test(file) for test in PASSED_OVER):
                    unknown.append(file.name)
    if not harvests:
        raise InputError(Message("import.nothing_known", names=unknown) if unknown else Message("import.no_files"))
    if unknown:
        notes.default("import.unknown_files", count=len(unknown), names=unknown)
    total = Tally()
    for harvest in harvests:
        total.include(harvest.tally)
    total.tell(notes)
    return harvests


def _complete(imported: Imported, harvests: list[Harvest], defaults: Defaults, notes: Notes) -> None:
    layers, site = imported.layers, imported.site
    census = [harvest for harvest in harvests if harvest.origin == Origin.CENSUS]
    if "roads" in layers:
        blanks = {"oneway": False, "speed": np.nan, "lanes": np.nan, "ref": "", "section": "", "assumed": ""}
        roads = layers["roads"] = with_columns(layers["roads"], **blanks)
        roads["oneway"] = roads["oneway"].eq(True)
        if census and add_counts(roads, census, site, notes):
            imported.origins["roads"].add(Origin.CENSUS)
        fill_lanes(roads, defaults)
        fill_traffic(roads, defaults, site, notes)
    else:
        notes.doubt("import.no_roads")
        if census:
            imported.counts = counts_table(census, site, notes)
            imported.origins["traffic"] = {Origin.CENSUS}
    if "buildings" in layers:
        layers["buildings"] = with_columns(layers["buildings"], height=np.nan, storeys=np.nan, kind="", use="")
        fill_building_heights(layers["buildings"], defaults, notes)
        share_homes_of_parts(layers["buildings"])
        if len(layers["buildings"]) * _MOST_ROADS_A_BUILDING < len(layers.get("roads", ())):
            notes.doubt("import.few_buildings", count=len(layers["buildings"]), roads=len(layers["roads"]))
    elif "roads" in layers:
        notes.doubt("import.no_buildings")
    if "walls" in layers:
        fill_wall_heights(layers["walls"], defaults, notes)
    if "roads" in layers and "terrain" not in imported.origins:
        notes.default("import.no_terrain")


def _account(out: Path, imported: Imported) -> Iterator[Message]:
    yield Message("import.wrote", folder=out, crs=describe(imported.site.crs))
    for name, origins in imported.origins.items():
        titles = [title_of(origin) for origin in Origin if origin in origins]
        if name == "terrain" and imported.grid:
            yield Message("import.raster", cells=int(np.isfinite(imported.grid.z).sum()), origins=titles)
        elif (layer := imported.counts if name == "traffic" else imported.layers[name]) is not None:
            yield Message("import.layer", layer=name, count=len(layer), origins=titles)
    yield Message("init.next_run" if "roads" in imported.layers else "init.next_draw", folder=shell_word(out))

"""The folder of a comparison: of two saved results, or of a scenario and its study."""

from pathlib import Path

from pyproj import CRS

from gismap._compare.comparison import compared
from gismap._compare.result_folder import ResultFolder
from gismap._maps.grid import Grid
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._publish.files import write_layers, write_maps, write_tables
from gismap._publish.provenance import Provenance, joined
from gismap._publish.record import ComparisonRecord, CrsEntry, GridEntry, RunRecord
from gismap._publish.record_file import write_record
from gismap._result_format import COMPARISON_RECORD


def write_comparison(
    before: ResultFolder, after: ResultFolder, folder: Path, notes: Notes, progress: Progress
) -> ComparisonRecord:
    """Its maps, layers, tables and record. The two have passed `check_comparable`."""
    folder.mkdir(parents=True, exist_ok=True)
    provenance = Provenance(before.screening or after.screening, joined([*before.credits, *after.credits]))
    with compared(before, after, folder, notes) as comparison:
        maps = write_maps(comparison.maps, folder, progress, provenance=provenance) if comparison.maps else {}
    record = ComparisonRecord(
        before=before.name,
        after=after.name,
        crs=CrsEntry.of(after.crs),
        grid=GridEntry.of(comparison.grid) if comparison.grid else None,
        maps=maps,
        layers=write_layers(comparison.layers, folder),
        tables=write_tables(comparison.tables, folder),
        levels=comparison.levels,
        homes=comparison.homes,
        warnings=notes.warnings,
        notes=notes.found,
        screening=provenance.screening or None,
        credit=provenance.credit or None,
    )
    write_record(record, folder / COMPARISON_RECORD)
    return record


def just_written(folder: Path, record: RunRecord) -> ResultFolder:
    """As `open_results`, but from the record in memory, whose titles can still be put into any language."""
    crs, assessment = CRS(record.crs.definition), record.assessment
    grid = None
    if record.grid:
        west, _, _, north = record.grid.bounds
        grid = Grid(crs, record.grid.cell_size, record.grid.rows, record.grid.columns, (west, north))
    return ResultFolder(
        path=folder,
        name=record.name,
        crs=crs,
        grid=grid,
        height=record.settings.grid.height,
        periods={name: list(hours) for name, hours in record.settings.periods.items()},
        levels=list(record.specs),
        maps={name: spec for name, spec in record.specs.items() if name in record.maps and not spec.bands},
        tables=list(record.tables),
        limits=assessment.limits.title if assessment else "",
        criteria={name: criterion.level for name, criterion in assessment.criteria.items()} if assessment else {},
        default_bounds=record.settings.grid.bounds is None,
        screening=record.provenance.screening,
        credits=tuple(file.credit for file in record.inputs.values() if file.credit),
    )

"""The result folder of `gismap barrier`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gismap._barrier.design import Design, fields, read_files, solve
from gismap._message import Message
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._publish.barrier.plots import MOST_PANELS, plot_fields, plot_spectra
from gismap._publish.folder import file_hash, staged
from gismap._publish.record_file import write_record
from gismap._publish.tables import write_csv

RECORD = "barrier.json"


def write_designs(paths: Sequence[Path], out: Path, notes: Notes, progress: Progress) -> pd.DataFrame:
    """Solve the section files, write their results, and return the summary."""
    files = read_files(paths, notes)
    pictures = ["field.png"] if len(files) == 1 else [f"field_{number + 1}.png" for number in range(len(files))]
    expected = ["insertion_loss.csv", "insertion_loss.png", "summary.csv", *pictures]
    if any(len(file.receivers) > MOST_PANELS for file in files):
        notes.doubt("barrier.first_panels", count=MOST_PANELS)
    with staged(out, notes, RECORD, paths, expected) as staging:
        designs = []
        with progress.step(Message("barrier.step"), len(files)) as advance:
            for file, picture in zip(files, pictures, strict=True):
                designs.append(solve(file, notes))
                plot_fields(file, *fields(file), staging / picture)
                advance(1)
        summary = pd.concat(map(_summary, designs), ignore_index=True)
        write_csv(summary, staging / "summary.csv")
        write_csv(_spectra(designs), staging / "insertion_loss.csv")
        plot_spectra(designs, staging / "insertion_loss.png")
        sections = [
            {
                "name": file.name,
                "file": file.path.name,
                "sha256": file_hash(file.path),
                "sound_speed": file.sound_speed,
                "refinement": file.refinement,
                "picture": picture,
            }
            for file, picture in zip(files, pictures, strict=True)
        ]
        record = {
            "sections": sections,
            "warnings": notes.warnings,
            "notes": notes.found,
            "unverified_constants": notes.unverified_constants,
        }
        write_record(record, staging / RECORD)
    return summary


def _summary(design: Design) -> pd.DataFrame:
    x, heights = zip(*design.file.receivers, strict=True)
    return pd.DataFrame(
        {
            "section": design.file.name,
            "receiver": range(1, len(x) + 1),
            "x": x,
            "height": heights,
            "road_db": design.road_losses,
            "chart_db": design.chart_losses,
            "low_barrier_chart_db": design.low_barrier_losses,
            "path_difference_mm": 1000 * design.path_differences,
        }
    )


def _spectra(designs: Sequence[Design]) -> pd.DataFrame:
    columns = {}
    for design in designs:
        prefix = f"{design.file.name} " if len(designs) > 1 else ""
        for number, losses in enumerate(design.losses.T, 1):
            columns[f"{prefix}receiver_{number}"] = pd.Series(losses, design.frequencies)
    table = pd.DataFrame(columns)  # one list of frequencies keeps its order; different ones are merged and sorted
    return table.rename(index=lambda hz: f"{hz:.10g}").reset_index(names="frequency")

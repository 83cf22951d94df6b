"""The pictures of docs/guide/barriers.md."""

from pathlib import Path

from gismap._barrier.design import fields, read_files, solve
from gismap._folders import shipped
from gismap._notes import Notes
from gismap._publish.barrier.plots import plot_fields, plot_spectra

IMAGES = Path(__file__).resolve().parents[1] / "images"

if __name__ == "__main__":
    names = ("paper", "t-top", "y-top", "bank")
    files = read_files([shipped("sample_data") / "barriers" / f"{name}.toml" for name in names], Notes())
    plot_spectra([solve(file, Notes()) for file in files], IMAGES / "barrier-spectra.png")
    plot_fields(files[1], *fields(files[1]), IMAGES / "barrier-field.png")

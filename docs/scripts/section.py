"""Draws docs/images/section.png."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CUT = ["--from", "-39360", "-94480", "--to", "-39250", "-94480"]

with tempfile.TemporaryDirectory() as folder:
    arguments = ["section", str(ROOT / "sample_data" / "town"), *CUT, "--out", folder]
    subprocess.run([sys.executable, "-m", "gismap", *arguments], check=True)
    shutil.copy(Path(folder) / "section.png", ROOT / "docs" / "images" / "section.png")

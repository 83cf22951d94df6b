"""Draws docs/images/explain.png."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

with tempfile.TemporaryDirectory() as folder:
    arguments = ["explain", str(ROOT / "sample_data" / "town"), "--at", "-39284", "-94460", "--out", folder]
    subprocess.run([sys.executable, "-m", "gismap", *arguments], check=True)
    shutil.copy(Path(folder) / "explain_noise.png", ROOT / "docs" / "images" / "explain.png")

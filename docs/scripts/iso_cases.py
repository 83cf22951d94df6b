"""Writes docs/methods/iso-cases.md. Run from the checkout: PYTHONPATH=. python docs/scripts/iso_cases.py DATA"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.noise.iso_cases import all_cases, deviations, page

cases, found = all_cases(Path(sys.argv[1])), {}
for name, case in cases.items():
    with TemporaryDirectory() as folder:
        found[name] = deviations(case, Path(folder))
(Path(__file__).resolve().parents[1] / "methods" / "iso-cases.md").write_text(page(cases, found), encoding="utf-8")

"""What the writers of a result folder and its readers must agree on."""

import re
from typing import Any

FORMAT = 1  # of the result folder. Keys and files may be added without raising it

# Each command's record, which also lists the files that it wrote.
RUN_RECORD = "run.json"
COMPARISON_RECORD = "compare.json"
EXPLANATION_RECORD = "explain.json"
SECTION_RECORD = "section.json"

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def guarded_cell(cell: Any) -> Any:
    """For a CSV file: a leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unguarded_cell(cell: str) -> str:
    """The text that `guarded_cell` was given."""
    return cell[1:] if guarded_cell(cell[1:]) == cell else cell

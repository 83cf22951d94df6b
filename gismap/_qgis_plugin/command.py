"""Finding the gismap command, and running it with progress and cancel."""

from __future__ import annotations

import json
import os
import queue
import re
import shutil
import subprocess
import threading
from pathlib import Path
from typing import IO, Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException

SETTING = "GISMAP_PROGRAM"
_REMEDY = (
    "Install gismap in a Python environment of its own, as its README says. Then give the full path of the gismap "
    "program (gismap.exe on Windows) under Settings > Options > Processing > Providers > gismap. "
    "Or run `gismap plugin` again, and install the new ZIP."
)
# QGIS points these at its own Python and GDAL, which are not gismap's.
_OF_QGIS = ("PYTHON", "GDAL_", "PROJ_", "GEOTIFF_")
_PROGRESS = re.compile(r"progress: (.*) (\d+) %")
_TO_STOP = 10  # seconds that gismap has for tidying up


def installation() -> dict[str, Any]:
    """What `gismap plugin` has written down: its Python, and the input layers that it knows."""
    return json.loads(Path(__file__).with_name("gismap.json").read_text(encoding="utf-8"))


def find_gismap() -> list[str]:
    if given := str(ProcessingConfig.getSetting(SETTING) or "").strip().strip('"'):
        if found := shutil.which(str(Path(given).expanduser())):
            return [found]
        raise QgsProcessingException(f"gismap was not found at {given}. {_REMEDY}")
    if Path(python := installation()["python"]).is_file():
        return [python, "-P", "-m", "gismap"]
    if found := shutil.which("gismap"):
        return [found]
    raise QgsProcessingException(f"gismap was not found. {_REMEDY}")


def run(command: list[str], feedback: Any) -> bool:
    """False if the user cancelled. A failure is raised with gismap's own messages."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_OF_QGIS)}
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env={**environment, "PYTHONIOENCODING": "utf-8"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(f"{command[0]} could not be started ({error}). {_REMEDY}") from error
    try:
        errors = _follow(process, feedback)
    finally:
        _stop(process)
    if feedback.isCanceled():
        return False
    if process.returncode:
        unexplained = f"gismap ended with status {process.returncode}. If it did not start: {_REMEDY}"
        raise QgsProcessingException("\n".join(errors) or unexplained)
    return True


def _follow(process: subprocess.Popen, feedback: Any) -> list[str]:
    """Show what the command says until it ends or is cancelled. Returns its errors."""
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_pass_on, args=(process.stdout, lines), daemon=True).start()
    errors: list[str] = []
    step = ""
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            process.wait()
            break
        if progress := _PROGRESS.fullmatch(line):
            if step != progress[1]:
                feedback.setProgressText(step := progress[1])
            feedback.setProgress(int(progress[2]))
        elif line.startswith("error: ") or errors:
            errors.append(line.removeprefix("error: "))
        elif line.startswith("warning: "):
            feedback.pushWarning(line.removeprefix("warning: "))
        else:
            feedback.pushInfo(line)
    return errors


def _pass_on(output: IO[str], lines: queue.Queue[str | None]) -> None:
    with output:
        for line in output:
            lines.put(line.rstrip())
    lines.put(None)


def _stop(process: subprocess.Popen) -> None:
    process.terminate()  # does nothing if it has ended
    try:
        process.wait(_TO_STOP)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()

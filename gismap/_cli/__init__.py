"""The command line. Each command's file imports its work only when it runs, so that `--help` is quick."""

import os
import signal
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from gismap._errors import GismapError, InputError
from gismap._terminal import Terminal
from gismap._version import __version__

COMMANDS = ("init", "check", "run", "explain", "compare", "barrier", "plugin")


class _Stopped(BaseException):
    """Ctrl-C or a request to end. typer would swallow a KeyboardInterrupt."""


def main(arguments: list[str] | None = None) -> NoReturn:
    """Exit with 0 for success, 2 for bad input and 1 otherwise."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name that the console cannot show must not end the run
    signals = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    handlers = {number: signal.signal(number, _stop) for number in signals}
    try:
        _app()(arguments, prog_name="gismap")
    except _Stopped:
        Terminal().say("Stopped. Earlier results are unchanged, and a new run reuses the finished tiles")
        os._exit(1)  # without waiting for threads in a kernel or the compiler
    except InputError as error:
        _fail(error.problems, 2)
    except GismapError as error:
        _fail([str(error)], 1)
    except MemoryError:
        _fail(["out of memory. Try fewer --threads, a larger grid.cell_size or smaller grid.bounds"], 1)
    except OSError as error:
        _fail([str(error)], 1)
    except Exception as error:
        _fail([f"a fault in gismap ({type(error).__name__}: {error}). Set GISMAP_DEBUG=1 to see where"], 1)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    sys.exit(0)


def _app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in COMMANDS:
        app.command(name)(import_module(f"{__name__}.{name}").command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gismap {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Maps of road noise, ground vibration and low-frequency sound from GIS layers."""


def _stop(*_: object) -> NoReturn:
    raise _Stopped


def _fail(problems: list[str], status: int) -> NoReturn:
    if os.environ.get("GISMAP_DEBUG"):
        sys.excepthook(*sys.exc_info())
    for problem in problems:
        Terminal().say(f"error: {problem}")
    sys.exit(status)

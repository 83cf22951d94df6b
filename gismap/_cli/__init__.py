"""The command line. Each command's file imports its work only when it runs, so that `--help` is quick."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from gismap._errors import GismapError, InputError, messages_of
from gismap._message import Message, Text
from gismap._terminal import Terminal
from gismap._version import __version__

COMMANDS = ("init", "import", "check", "run", "explain", "section", "compare", "barrier", "plugin")
_MODULES = {"import": "importing"}  # Python keeps that word for itself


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
        Terminal().say(Message("commands.stopped"))
        os._exit(1)  # without waiting for threads in a kernel or the compiler
    except GismapError as error:
        _fail(messages_of(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        _fail([Message("commands.out_of_memory")], 1)
    except OSError as error:
        _fail([str(error)], 1)
    except Exception as error:
        _fail([Message("commands.own_fault", kind=type(error).__name__, detail=error)], 1)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    sys.exit(0)


def _app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in COMMANDS:
        app.command(name)(import_module(f"{__name__}.{_MODULES.get(name, name)}").command)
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


def _fail(problems: Sequence[Text], status: int) -> NoReturn:
    if os.environ.get("GISMAP_DEBUG"):
        sys.excepthook(*sys.exc_info())
    for problem in problems:
        Terminal().fail(problem)
    sys.exit(status)

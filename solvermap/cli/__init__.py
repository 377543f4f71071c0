"""The `solvermap` command. Commands only parse and print, and import the library when they run."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from solvermap import __version__
from solvermap.cli.flags import for_the_command_line
from solvermap.errors import Message, SolvermapError

# Each is a function of the same name in a module of the same name.
COMMANDS = (
    "systems",
    "build",
    "lookup",
    "info",
    "verify",
    "export",
    "plot",
    "serve",
    "schedule",
    "compare",
    "check",
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    if arguments is None:
        # The process is ours. Collecting garbage among numba's imports is a fifth of a short build.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if hasattr(sys.stdout, "reconfigure"):
        # A unit's name may be in a script that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    log, notices = logging.getLogger("solvermap"), logging.StreamHandler(sys.stderr)
    notices.setFormatter(_NoticeFormatter())
    log.setLevel(logging.INFO)
    log.addHandler(notices)
    try:
        _application(arguments)(arguments, prog_name="solvermap")
    except SolvermapError as error:
        print(for_the_command_line(error.message), file=sys.stderr)
        sys.exit(error.exit_code)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        log.removeHandler(notices)


class _NoticeFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        notice = record.msg
        return for_the_command_line(notice) if isinstance(notice, Message) else record.getMessage()


def _application(arguments: list[str]) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    application.callback()(_root)
    # Loading only the command that was asked for keeps `lookup` instant.
    for name in [word for word in arguments[:1] if word in COMMANDS] or COMMANDS:
        command = getattr(import_module(f"solvermap.cli.{name}"), name)
        # So that `lookup -5` is a demand, not an option.
        settings = {"ignore_unknown_options": name == "lookup"}
        application.command(name, context_settings=settings)(command)
    return application


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"solvermap {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Economic dispatch solved ahead of time, with a proven lower bound on every row."""

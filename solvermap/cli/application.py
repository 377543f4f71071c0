"""The list of commands, and the parsing that they share."""

from collections import Counter
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperCommand

from solvermap import __version__
from solvermap.errors import InputError

# Each is a function of the same name in a module of the same name.
COMMANDS = (
    "systems",
    "inspect",
    "build",
    "lookup",
    "dispatch",
    "info",
    "verify",
    "export",
    "plot",
    "serve",
    "schedule",
    "compare",
    "check",
)
# So that in `lookup -5` the number is a demand, not an option.
_TAKE_DEMANDS = ("lookup", "dispatch")


def run_command(arguments: list[str]) -> None:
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
        settings = {"ignore_unknown_options": name in _TAKE_DEMANDS}
        application.command(name, cls=_Command, context_settings=settings)(command)
    application(arguments, prog_name="solvermap")


class _Command(TyperCommand):
    """Refuses an option that is given twice, where the parser would keep the last in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given: list[Any] = self.make_parser(ctx).parse_args(list(args))[2]
        for option, times in Counter(given).items():
            is_plain_switch = getattr(option, "is_flag", False) and not option.secondary_opts
            if times > 1 and not option.multiple and not is_plain_switch:
                flag = " or ".join([max(option.opts, key=len), *option.secondary_opts])
                raise InputError(f"{flag} is given {times} times. Give it once.")
        return super().parse_args(ctx, args)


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

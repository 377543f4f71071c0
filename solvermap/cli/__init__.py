"""The `solvermap` command. Commands only parse and print, and import the library when they run."""

import sys
from collections.abc import Sequence

# What a shell reports for a program that Ctrl-C has ended.
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    # Even the imports are inside, so that the earliest Ctrl-C ends quietly.
    try:
        from solvermap.cli.process import run_in_own_process, run_reporting_errors

        if arguments is None:
            run_in_own_process(sys.argv[1:])
        else:
            run_reporting_errors(list(arguments))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)

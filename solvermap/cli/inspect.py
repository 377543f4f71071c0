from typing import Any

from solvermap.cli.options import Json
from solvermap.cli.printing import print_json, print_table, printable
from solvermap.cli.profile_options import takes_profile_options
from solvermap.cli.system_options import SystemSource, takes_system
from solvermap.errors import InputError


@takes_system(load=False, metavar="FILE", help="A fleet or a profile.")
@takes_profile_options
def inspect(source: SystemSource, profile_options: dict[str, Any], as_json: Json = False) -> None:
    """Show how a file is read: each column's field, unit and factor, and each row left out.

    Example: solvermap inspect example_plant
    """
    from solvermap.api.inspection import inspect_file
    from solvermap.report.text import reading as text

    reading, result = inspect_file(source.text, source.keywords, profile_options)
    if as_json:
        print_json(text.as_dict(reading, result))
    else:
        for title, rows, alignment in text.sections(reading, result):
            print(printable(title))
            if rows:
                print_table(rows, alignment)
            print()
    if isinstance(result, InputError):
        raise result

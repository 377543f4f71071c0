"""List all that a program can rely on: names, keywords, flags, columns, JSON keys and routes.

Run under a release, in an empty folder, it prints that release's file for tests/data.
"""

import inspect
import io
import json
import re
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import httpx
import pyarrow.parquet as pq

import solvermap
from solvermap.cli import main

JSON_COMMANDS = [
    "lookup 500",
    "lookup 500 --wind 20 --solar 10 --without 3",
    "info",
    "schedule sinha_3 load.csv",
    "compare sinha_3 --demand 850 --runs 2 --iterations 5 --optimizer sboa",
    "check sinha_3 paper.csv --demand 850",
]
TABLE_COMMANDS = [
    "export",
    "schedule sinha_3 load.csv",
    "compare sinha_3 --demand 850 --runs 2 --iterations 5 --optimizer sboa",
]
REQUESTS = [
    ("GET", "/api/health", None),
    ("GET", "/api/info", None),
    ("GET", "/api/lookup?demand=500&wind=5&solar=5&solar_cap=1&without=3&rebalance=true", None),
    ("GET", "/api/lookup?demand=5000", None),
    ("POST", "/api/batch", {"demands": [500, 5000], "null_rows": True}),
    ("GET", "/openapi.json", None),
    ("GET", "/", None),
]


def public_surface():
    """A line for each fact. It builds a map in the working folder."""
    Path("load.csv").write_text("hour,demand\n1,500\n2,600\n")
    Path("paper.csv").write_text("unit,paper\n1,300\n2,410\n3,140\n")
    built = solvermap.build_map("sinha_3", optimizer="exact", step_mw=50, outages=True)
    facts = [*_python(built), *_flags(), *_outputs(built["path"]), *_routes()]
    return sorted(set(facts))


def _printed(command):
    with redirect_stdout(io.StringIO()) as out:
        try:
            main(command.split())
        except SystemExit as stop:
            assert stop.code in (None, 0, 1), command
    return out.getvalue()


def _keys(value, path):
    """The path of every value, with its kind unless it is null."""
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif value is not None:
        yield f"{path}: {type(value).__name__.replace('float', 'int').replace('int', 'number')}"


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({parameter.name}=)"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}) is argument {place + 1}"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}=) may be left out"
        if parameter.default not in (parameter.empty, None):
            yield f"{name}({parameter.name}={parameter.default!r})"


def _python(built):
    for name in solvermap.__all__:
        member = getattr(solvermap, name)
        if inspect.isclass(member):
            yield from (f"{name} is a {base.__name__}" for base in member.__mro__)
        else:
            yield from _parameters(name, member)
    solution_map = solvermap.open_map()
    for method in ("lookup", "lookup_many", "info", "__len__"):
        yield f"map.{method}"
        yield from _parameters(f"map.{method}", getattr(solution_map, method))
    yield f"build_map returns a dict: {isinstance(built, dict)}"
    yield from _keys(dict(built), "build_map()")
    answer, system = solution_map.lookup(500), solvermap.load_system("sinha_3")
    yield from (f"answer.{name}" for name in dir(answer) if not name.startswith("_"))
    yield f"a system has name and unit_names: {system.name}, {system.unit_names}"
    for place, column in enumerate(solution_map.lookup_many([500]).column_names):
        yield f"lookup_many: column {place + 1} is {column}"


def _flags():
    for command in re.findall(r"^  (\w+)  ", _printed("--help").split("Commands:")[1], re.M):
        options = _printed(f"{command} --help").split("Options:")[1]
        for flags in re.findall(r"^  (-.*?)(?:  |$)", options, re.M):
            for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", flags):
                yield f"solvermap {command} {flag}"


def _outputs(map_path):
    for place, column in enumerate(pq.read_schema(map_path).names):
        yield f"map: column {place + 1} is {column}"
    for command in JSON_COMMANDS:
        yield from _keys(json.loads(_printed(f"{command} --json")), f"{command.split()[0]} --json ")
    for command in TABLE_COMMANDS:
        name = command.split()[0]
        _printed(f"{command} -o {name}.csv")
        headings = Path(f"{name}.csv").read_text("utf-8-sig").splitlines()[0].split(",")
        yield from (f"{name}.csv: column {k + 1} is {text}" for k, text in enumerate(headings))


def _routes():
    command = [sys.executable, "-m", "solvermap", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://[\d.]+:\d+", server.stdout.readline()).group()
            for method, route, body in REQUESTS:
                reply = httpx.request(
                    method, address + route, json=body, trust_env=False, timeout=300
                )
                yield f"{method} {route} gives {reply.status_code}"
                if route.startswith("/api"):
                    yield from _keys(reply.json(), f"{method} {route.split('?')[0]} ")
        finally:
            server.terminate()


if __name__ == "__main__":
    print(*public_surface(), sep="\n")

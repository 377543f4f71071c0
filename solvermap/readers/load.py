"""From a name or a path to a system."""

import logging
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from solvermap.data import bundled_folder, bundled_names
from solvermap.errors import InputError
from solvermap.model import System
from solvermap.provenance import Source, source_at
from solvermap.readers.assembly import TABLES, UNIT_HEADINGS, system_from_grids
from solvermap.readers.formats import FORMATS
from solvermap.readers.options import Options
from solvermap.readers.origin import Format, Origin
from solvermap.readers.reading import Reading
from solvermap.readers.system.losses import LOSS_TABLES
from solvermap.readers.validation import validated
from solvermap.tables.cells import Grid
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.limits import MAX_FILE_BYTES
from solvermap.tables.table import likeliest, read_grids
from solvermap.text import listed, plain

_log = logging.getLogger(__name__)
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_TITLES = {re.sub("_", "", table): table for table in TABLES} | {
    title: table
    for table, titles in {
        "units": "unit generators",
        "fuels": "fuel fuelprices",
        "zones": "zone poz prohibitedzones prohibitedoperatingzones",
        "loss_b": "b bmatrix lossmatrix bcoefficients losscoefficients",
        "loss_b0": "b0",
        "loss_b00": "b00",
        "reservoirs": "reservoir",
        "inflows": "inflow",
    }.items()
    for title in titles.split()
}


def load_system(
    source: str | os.PathLike[str],
    *,
    ramps: bool = True,
    losses: bool = True,
    base_mva: float | None = None,
    quadratic: str | None = None,
    valve_points: str | None = None,
    encoding: str | None = None,
    fields: Mapping[str, str] | None = None,
    scales: Mapping[str, float] | None = None,
    fuel_prices: Mapping[str, float] | None = None,
    co2_price: float | None = None,
) -> System:
    """Read and validate a system.

    Parameters
    ----------
    source
        A bundled name, a folder of tables, a workbook, a units table, or a case of MATPOWER,
        RTS-GMLC, PyPSA or pglib-uc.
    ramps, losses
        False leaves the ramp columns or the loss tables unread.
    base_mva
        The base of loss tables that are per unit.
    quadratic
        Where the costs are a, b, c or alpha, beta, gamma: the column that multiplies P^2.
    valve_points
        Where there is a column d: "e,f", "d,e" or "none".
    encoding
        The code page of text files that are not Unicode, such as "cp1251".
    fields
        The heading of a field's column, such as {"pmax": "Summer MW"}; "" reads no column as it.
    scales
        A factor for a column, by its heading.
    fuel_prices, co2_price
        Prices in $/MMBtu by fuel, in place of the file's; and the charge for CO2 in $/t.

    Raises
    ------
    InputError
        With a line for each fault. What was ignored or inferred is logged as a warning.
    """
    options = Options(
        ramps=ramps,
        losses=losses,
        base_mva=base_mva,
        quadratic=quadratic,
        valve_points=valve_points,
        encoding=encoding,
        fields=fields or {},
        scales=scales or {},
        fuel_prices=fuel_prices or {},
        co2_price=co2_price,
    )
    return read_system(source, Reading(options))


def read_system(source: str | os.PathLike[str], reading: Reading) -> System:
    """As `load_system`, with the options in `reading`, which then holds the record."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A system's source is a name or a path, not {type(source).__name__}. "
            "For plain values, use make_system."
        )
    try:
        path = _locate(os.fspath(source))
        origin = Origin(path, reading.options.encoding)
        bundled = source in bundled_names() and path == bundled_folder(os.fspath(source))
        # A file's digest is taken before it is read, so that no edit can go unnoticed.
        read_from = None if path.is_dir() else _file_source(path)
        kind = next(kind for kind in (*FORMATS, _OWN_TABLES) if kind.recognises(origin))
        if path.is_dir():
            read_from = source_at(path, kind.titles, bundled=bundled)
        reading.format = kind.name
        system = kind.read(origin, reading)
    except OSError as error:
        raise refusal(source, f"cannot be read ({error.strerror}). Check the path.") from error
    reading.refuse_unused_columns()
    return validated(system, str(source), reading)._replace(source=read_from)


def _file_source(path: Path) -> Source | None:
    """None for a pipe, which can be read only once, and for a file that is too large to read."""
    return source_at(path) if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES else None


def _read_own_tables(origin: Origin, reading: Reading) -> System:
    path, options = origin.path, reading.options
    if path.is_dir():
        return system_from_grids(plain(path.resolve().name), _folder(path, options), reading)
    return system_from_grids(plain(path.stem), _file(origin, options), reading)


_OWN_TABLES = Format("tables", lambda _: True, _read_own_tables, tuple(_TITLES))


def source_files(source: str) -> list[Path]:
    """The user's files that a SYSTEM stands for, which no output may overwrite."""
    path = Path(source)
    return [file for file in path.iterdir() if _table_in(file)] if path.is_dir() else [path]


def _locate(source: str) -> Path:
    path = Path(source)
    if source in bundled_names():
        # An edited copy must not lose to the original without a word.
        if not (path.is_dir() and "units" in map(_table_in, path.iterdir())):
            return bundled_folder(source)
        _log.warning("Reading the folder ./%s, not the bundled system of that name.", source)
    if not source or not path.exists():
        raise InputError(
            f"No system, file or folder is called {source!r}. "
            f"The bundled systems are: {', '.join(bundled_names())}."
        )
    return path


def _table_titled(title: str) -> str | None:
    return _TITLES.get(re.sub(r"[\W_]", "", title.casefold()))


def _table_in(file: Path) -> str | None:
    return _table_titled(file.stem) if _is_table_file(file) else None


def _is_table_file(file: Path) -> bool:
    # Spreadsheets and macOS leave files such as ~$units.xlsx and ._units.csv.
    return file.suffix.lower() in _SUFFIXES and not file.name.startswith((".", "~"))


def _choose(
    place: Path, titled: Iterable[tuple[str, str | None]], options: Options
) -> dict[str, str]:
    """Which file or sheet holds each table, given what each is titled as."""
    chosen: dict[str, str] = {}
    for title, table in titled:
        if table is None or (table in LOSS_TABLES and not options.losses):
            continue
        if table in chosen:
            raise refusal(place, f"{chosen[table]} and {title} are both {table}. Keep one.")
        chosen[table] = title
    return chosen


def _say_unread(place: Path, titles: list[str]) -> None:
    if titles:
        _log.warning(
            "%s: ignored %s. The tables are called %s.",
            *(plain(str(place)), listed(titles), ", ".join(TABLES)),
        )


def _folder(folder: Path, options: Options) -> dict[str, Grid]:
    files = sorted(filter(_is_table_file, folder.iterdir()))
    chosen = _choose(folder, ((file.name, _table_in(file)) for file in files), options)
    if "units" not in chosen:
        raise refusal(folder, "has no units.csv. Add one, or give the path of the units table.")
    _say_unread(folder, [file.name for file in files if not _table_in(file)])
    grids, faults = {}, Faults()
    for table, name in chosen.items():
        try:
            sheets = read_grids(folder / name, options.encoding)
        except InputError as error:
            faults.add_error(error)
            continue
        grids[table] = _only_sheet(folder / name, sheets, table)
        _say_unread(
            folder / name, [t for t, g in sheets.items() if g is not grids[table] and g.rows]
        )
    faults.stop()
    return grids


def _only_sheet(path: Path, sheets: dict[str, Grid], table: str) -> Grid:
    """The sheet that holds a table, where none need be named for it."""
    grids = [grid for title, grid in sheets.items() if _table_titled(title) == table]
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    grids = grids or likeliest(list(sheets.values()), UNIT_HEADINGS if table == "units" else None)
    if len(grids) > 1:
        titles = listed(title for title, grid in sheets.items() if grid in grids)
        raise refusal(path, f"any of the sheets {titles} could be the {table}. Name one {table}.")
    return grids[0]


def _file(origin: Origin, options: Options) -> dict[str, Grid]:
    path, sheets = origin.path, origin.sheets
    if len(sheets) == 1:
        if _table_in(path) == "units":
            beside = sorted(
                f.name for f in path.parent.iterdir() if _table_in(f) not in (None, "units")
            )
            if beside:
                _log.warning("Not reading %s. To include them, give their folder.", listed(beside))
        return {"units": next(iter(sheets.values()))}
    chosen = _choose(path, ((title, _table_titled(title)) for title in sheets), options)
    grids = {table: sheets[title] for table, title in chosen.items()}
    others = {title: grid for title, grid in sheets.items() if not _table_titled(title)}
    if "units" not in grids:
        if not others:
            raise refusal(path, "has no sheet called units. Add one.")
        grids["units"] = _only_sheet(path, others, "units")
    unread = [t for t, grid in others.items() if grid.rows and grid is not grids["units"]]
    _say_unread(path, [f"sheet {title}" for title in unread if title != "about"])
    return grids

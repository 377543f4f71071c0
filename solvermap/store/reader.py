"""Reading a map through DuckDB. The header and single rows need neither NumPy nor pyarrow."""

import os
import re
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import duckdb

from solvermap.errors import InputError
from solvermap.store.format import HEADER_KEY, columns_of, parse_header

if TYPE_CHECKING:
    from solvermap.model.fleet import Floats

# How often to start again when builds keep replacing a map.
ATTEMPTS = 5

Result = TypeVar("Result")


class MapReplacedError(InputError):
    """A build put a new map in place between two reads. Opening it again is the remedy."""


def file_stamp(path: Path) -> tuple[int, int, int]:
    """Changes whenever the file at this path does."""
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(
            f"There is no map at {path}. Check the path, or build a map there."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name a map, such as maps/su_lin_20.parquet.")
    return status.st_ino, status.st_mtime_ns, status.st_size


class MapReader:
    """One map file, for one thread. All that it returns comes from the same version of the file."""

    def __init__(self, path: Path) -> None:
        self.path, self.stamp = path, file_stamp(path)
        self._database = duckdb.connect(
            config={
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "threads": 1,
            }
        )
        # Bound parameters would import NumPy and pandas.
        literal = self._glob().replace("'", "''")
        self._rows = f"read_parquet('{literal}', hive_partitioning = false)"
        found = self._query(
            f"SELECT value FROM parquet_kv_metadata('{literal}') WHERE key = '{HEADER_KEY}'::BLOB"
        )
        if not found:
            raise InputError(
                f"{path} is a Parquet file but not a solvermap map, or a copy that lost its "
                "metadata. Make one with `solvermap build`."
            )
        self.header, self.stored_header = parse_header(found[0][0], path)
        self.columns = columns_of(self.header)
        self._literal = literal

    def require_all_rows(self) -> None:
        """A lost row must not pass for a demand that cannot be met."""
        [(rows,)] = self._query(f"SELECT num_rows FROM parquet_file_metadata('{self._literal}')")
        if rows != self.header.summary.rows:
            raise self.damaged(f"it has {rows:,} rows of {self.header.summary.rows:,}")

    def rows_between(self, low_mw: float, high_mw: float) -> list[tuple[Any, ...]]:
        """The rows with demands in this range. Only their row groups are read."""
        with self._reading():
            return self._select(
                f"WHERE demand_mw BETWEEN '{low_mw!r}' AND '{high_mw!r}'"
            ).fetchall()

    def demands_around(self, demand_mw: float) -> tuple[float | None, float | None]:
        """The nearest stored demands below, and at or above, this one."""
        [(below, above)] = self._query(
            f"SELECT max(demand_mw) FILTER (demand_mw < '{demand_mw!r}'), "
            f"min(demand_mw) FILTER (demand_mw >= '{demand_mw!r}') FROM {self._rows}"
        )
        return below, above

    def blocks(self) -> Iterator["Floats"]:
        """Every row, a block at a time, with nan for null."""
        import numpy as np

        with self._reading():
            for batch in self._select("").to_arrow_reader(2048):
                yield np.asarray(batch.to_tensor(null_to_nan=True))

    def all_rows(self) -> "Floats":
        """Every row, once the digest has shown that they are the ones that were built."""
        import numpy as np

        from solvermap.store.digest import Digest

        blocks = [np.empty((0, len(self.columns))), *self.blocks()]
        digest = Digest()
        for block in blocks:
            digest.add_rows(block)
        if digest.finish(self.stored_header) != self.header.digest:
            raise self.damaged("its digest does not match")
        return np.concatenate(blocks)

    def damaged(self, evidence: str) -> InputError:
        return InputError(
            f"{self.path} is damaged, or has changed since it was built: {evidence}. "
            "`solvermap verify` names the faults. Build the map again."
        )

    def _glob(self) -> str:
        """DuckDB takes every path as a glob; this one matches the map alone."""
        name = str(self.path.absolute())
        glob = re.sub(r"[*?\[]", r"[\g<0>]", name)
        if glob == name or "\\" not in name or os.sep == "\\":
            return glob
        # A glob cannot hold a backslash, so DuckDB gets the open file instead.
        with self._reading():
            handle = os.open(self.path, os.O_RDONLY)
        weakref.finalize(self, os.close, handle)
        return f"/dev/fd/{handle}"

    def _select(self, condition: str) -> duckdb.DuckDBPyRelation:
        rows = self._database.sql(f"SELECT * FROM {self._rows} {condition}")
        found = list(zip(rows.columns, map(str, rows.types), strict=True))
        if found != [(name, "DOUBLE") for name in self.columns.names]:
            raise InputError(f"{self.path} lacks the columns of its system. Build the map again.")
        return rows

    def _query(self, sql: str) -> list[tuple[Any, ...]]:
        with self._reading():
            return self._database.execute(sql).fetchall()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.Error, OSError, UnicodeError) as error:
            raise InputError(
                f"{self.path} cannot be read as a map: it is cut short, damaged, unreadable or not "
                "Parquet. Make it again with `solvermap build`."
            ) from error
        finally:
            if file_stamp(self.path) != self.stamp:
                raise MapReplacedError(f"{self.path} was replaced while being read. Try again.")


def read_steadily(path: Path, read: Callable[[MapReader], Result]) -> Result:
    """Read from one version of a map, starting again if a build replaces it meanwhile."""
    for _ in range(ATTEMPTS - 1):
        with suppress(MapReplacedError):
            return read(MapReader(path))
    return read(MapReader(path))

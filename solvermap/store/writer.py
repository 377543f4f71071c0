"""Writing a map, one row group at a time."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from solvermap.files import replacing
from solvermap.model.fleet import Floats
from solvermap.store import v2
from solvermap.store.arrow import arrow_column
from solvermap.store.columns import Columns
from solvermap.store.digest import Digest
from solvermap.store.format import HEADER_KEY
from solvermap.store.header import Header

# A look-up parses the whole footer, which grows with the number of groups, and reads one group.
ROWS_PER_GROUP = 8192


def write_map(
    path: Path,
    columns: Columns,
    blocks: Iterable[Floats],
    make_header: Callable[[], Header],
    scratch: Path | None = None,
) -> Header:
    """Replace `path` with these blocks of rows. `make_header` is called after the last block."""
    schema = pa.schema([(name, pa.float64()) for name in columns.names])
    digest = Digest()
    with (
        replacing(path, scratch) as draft,
        draft.open("wb") as file,
        pq.ParquetWriter(
            file,
            schema,
            compression="snappy",
            use_dictionary=False,
            write_statistics=["demand_mw"],
            store_schema=False,
        ) as writer,
    ):
        for group in _row_groups(blocks, len(schema), digest):
            writer.write_table(pa.Table.from_arrays([*map(arrow_column, group)], schema=schema))
        header = make_header()
        header = header._replace(digest=digest.finish(v2.stored_header(header)))
        text = json.dumps(v2.stored_header(header), allow_nan=False)
        writer.add_key_value_metadata({HEADER_KEY: text})
    return header


def _row_groups(blocks: Iterable[Floats], width: int, digest: Digest) -> Iterator[Floats]:
    """Regroup blocks of rows into columns of equal length, reusing one buffer."""
    columns, filled = np.empty((width, ROWS_PER_GROUP)), 0
    for block in blocks:
        digest.add_rows(block)
        while len(block):
            taken, block = np.split(block, [ROWS_PER_GROUP - filled])
            columns[:, filled : filled + len(taken)] = taken.T
            filled = (filled + len(taken)) % ROWS_PER_GROUP
            if filled == 0:
                yield columns
    if filled:
        yield columns[:, :filled]

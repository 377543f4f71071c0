"""A map's digest: SHA-256 of its rows, then of its header as it is stored."""

import hashlib
import json
from typing import Any

import numpy as np

from solvermap.model.fleet import Floats

# Left out, so that the same inputs give the same digest anywhere and at any time.
_PROVENANCE_KEYS = ("source", "built_at")


class Digest:
    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add_rows(self, rows: Floats) -> None:
        # Every nan gets the same bits, because a null comes back from the file as a plain nan.
        self._hash.update(np.ascontiguousarray(np.where(np.isnan(rows), np.nan, rows), "<f8").data)

    def finish(self, stored_header: dict[str, Any]) -> str:
        covered = {k: value for k, value in stored_header.items() if k not in _PROVENANCE_KEYS}
        self._hash.update(json.dumps(covered | {"digest": ""}, sort_keys=True).encode())
        return self._hash.hexdigest()

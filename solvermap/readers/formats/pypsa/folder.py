"""The files of a PyPSA network beside its generators: snapshots, series, loads and the rest."""

import re
from functools import cached_property
from pathlib import Path

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.readers.formats.attributes import Attribute, AttributeTable
from solvermap.readers.formats.pypsa import LEFT_OUT, NOT_ONE_FLEET
from solvermap.readers.reading import LeftOut, Reading, notify
from solvermap.tables.cells import text_of
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table, filled_rows, read_grids
from solvermap.text import listed, quoted

# A link that loses more than a tenth is a power plant or an electrolyser, not a DC line.
_LEAST_LINE_EFFICIENCY = 0.9
_NOT_ELECTRIC = re.compile(r"(?i)gas|heat|h2|hydrogen|co2|oil|coal|lignite|biomass|uranium|water")
_LOADS = {
    "p_set": Attribute("demand", "MW"),
    "sign": Attribute("load_sign", "-1 draws power"),
    "active": Attribute("load_active"),
}


class Folder:
    """A network as `export_to_csv_folder` writes it. With no path, there is no other file."""

    def __init__(self, path: Path | None, reading: Reading) -> None:
        self.path, self._reading = path, reading
        self._tables: dict[str, Table | None] = {}

    def table(self, stem: str) -> Table | None:
        """A file that has any rows. Its first row is the header, and its first column the names."""
        if stem not in self._tables:
            self._tables[stem] = None
            if self.path and (file := self.path / f"{stem}.csv").is_file():
                grid, *_ = read_grids(file, self._reading.options.encoding).values()
                if len(rows := filled_rows(grid)) > 1:
                    header = [text_of(cell) for cell in rows[0][1]]
                    for number, cells in rows:
                        if any(cells[len(header) :]):
                            raise refusal(
                                f"{file}, row {number}", "is longer than the header. Mend it."
                            )
                    body = [(n, cells + [""] * (len(header) - len(cells))) for n, cells in rows[1:]]
                    self._tables[stem] = Table(grid.place, header, body, grid.separator)
        return self._tables[stem]

    def column(self, stem: str, heading: str) -> dict[str, str]:
        """The cells of a column that are not blank, by the names of their components."""
        table = self.table(stem)
        if table is None or heading not in table.header:
            return {}
        cells = zip(table.texts(0), table.texts(table.header.index(heading)), strict=True)
        return {name: text for name, text in cells if text}

    def numbers(self, stem: str, heading: str) -> dict[str, float]:
        """As `column`, of numbers."""
        table, faults = self.table(stem), Faults()
        if table is None or heading not in table.header:
            return {}
        column = table.header.index(heading)
        values = [table.optional_number(row, column, faults) for row in range(len(table.rows))]
        faults.stop()
        return {n: v for n, v in zip(table.texts(0), values, strict=True) if v is not None}

    @cached_property
    def major_version(self) -> int:
        versions = "".join(self.column("network", "pypsa_version").values())
        return int(found[0]) if (found := re.match(r"\d{1,3}", versions)) else 0

    @cached_property
    def snapshots(self) -> list[str]:
        """Their labels. A network that names none has a single one."""
        table = self.table("snapshots") or self.table("loads-p_set")
        if table is None:
            return ["now"]
        return table.texts(table.header.index("snapshot") if "snapshot" in table.header else 0)

    @cached_property
    def hours(self) -> Floats:
        """The weight of each snapshot's cost, which older versions head `weightings`."""
        table, faults = self.table("snapshots"), Faults()
        headings = [h for h in ("objective", "weightings") if table and h in table.header]
        if not (table and headings):
            return np.ones(len(self.snapshots))
        column = table.header.index(headings[0])
        hours = np.array(table.numbers(column, faults))
        if (hours <= 0).any():
            faults.add(table.where(int(hours.argmin()), column), "is not above 0. Give its hours.")
        faults.stop()
        self._reading.use(table, column, "duration", "h")
        return hours

    def series(self, stem: str, name: str) -> Floats | None:
        """A component's value in each snapshot, if a file such as loads-p_set.csv gives it."""
        table, faults = self.table(stem), Faults()
        if table is None or name not in table.header[1:]:
            return None
        column = table.header.index(name, 1)
        values = np.array(table.numbers(column, faults))
        faults.stop()
        scale = self._reading.scale(table, column) or 1.0
        self._reading.use(table, column, stem.partition("-")[2], "", scale)
        # Older versions label the rows with the snapshots, and newer ones count them.
        row_of = {label: row for row, label in enumerate(table.texts(0))}
        if len(row_of) == values.size and row_of.keys() >= set(self.snapshots):
            values = values[[row_of[label] for label in self.snapshots]]
        elif values.size != len(self.snapshots):
            raise refusal(
                table.place,
                f"has {values.size} rows for {len(self.snapshots)} snapshots. Give each one row.",
            )
        return scale * values

    def demand_mw(self) -> Floats:
        """The sum of the active loads."""
        if (table := self.table("loads")) is None:
            raise refusal(self.path, "has no loads.csv. Add one, or give a profile.")
        loads, demand = AttributeTable(table, _LOADS, self._reading), np.zeros(self.hours.size)
        for row, name in enumerate(table.texts(0)):
            if loads.flag(row, "active", default=True):
                series = self.series("loads-p_set", name)
                power = loads.number(row, "p_set") if series is None else series
                demand -= loads.number(row, "sign", default=-1.0) * power
        loads.finish("|name|loads?|bus|carrier|type|[pq]|qset")
        return demand

    def refuse_what_is_not_one_fleet(self) -> None:
        """One bus stands for the network, which is meaningless where links convert energy."""
        for stem, problem in NOT_ONE_FLEET.items():
            if table := self.table(stem):
                raise refusal(
                    table.place, f"the network {problem}, which cannot be read. Export one without."
                )
        served = [*self.column("generators", "bus").values(), *self.column("loads", "bus").values()]
        carriers = self.column("buses", "carrier")
        if fuelled := [
            bus for bus in dict.fromkeys(served) if _NOT_ELECTRIC.search(carriers.get(bus, ""))
        ]:
            raise refusal(
                self.path,
                f"bus {listed(fuelled, 5)} has generators or loads of "
                f"{quoted(carriers[fuelled[0]])}, not of electricity. Export the electricity "
                "alone, with power plants as generators.",
            )
        converters = self._converting_links()
        islands = self._islands(converters)
        if converters and len({islands.get(bus, bus) for bus in served}) > 1:
            raise refusal(
                self.path,
                f"link {listed(converters, 5)} converts energy on its way between the generators "
                "and the loads, so it cannot be left out. Export power plants as generators.",
            )

    def say_left_out(self) -> None:
        for what, stems in LEFT_OUT.items():
            tables = list(filter(None, map(self.table, stems)))
            self._reading.left_out += [LeftOut(table.place, None, "", what) for table in tables]
            if tables:
                files = listed(Path(table.place).name for table in tables)
                notify(
                    self.path, f"{what} is left out ({files}), so costs can differ from PyPSA's."
                )
        buses = set(self.column("generators", "bus").values()) | set(
            self.column("loads", "bus").values()
        )
        if len(buses) > 1 and self.path:
            notify(self.path, f"its {len(buses)} buses are read as one.")

    def _converting_links(self) -> list[str]:
        efficiencies = self.numbers("links", "efficiency").items()
        converters = [
            name for name, share in efficiencies if not _LEAST_LINE_EFFICIENCY <= share <= 1
        ]
        converters += self.column("links", "bus2")
        converters += [
            name
            for name, text in self.column("links", "committable").items()
            if text.casefold() == "true"
        ]
        return list(dict.fromkeys(converters))

    def _islands(self, cut_links: list[str]) -> dict[str, str]:
        """For each bus that has a branch, one bus that stands for all those joined to it."""
        neighbours: dict[str, list[str]] = {}
        for stem in LEFT_OUT["the network"]:
            ends = self.column(stem, "bus1")
            for name, start in self.column(stem, "bus0").items():
                if name in ends and not (stem == "links" and name in cut_links):
                    neighbours.setdefault(start, []).append(ends[name])
                    neighbours.setdefault(ends[name], []).append(start)
        islands: dict[str, str] = {}
        for first in neighbours:
            waiting = [first]
            while waiting:
                if (bus := waiting.pop()) not in islands:
                    islands[bus] = first
                    waiting += neighbours[bus]
        return islands

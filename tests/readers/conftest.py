from dataclasses import dataclass

import pytest

from marginbook.domain.basics.faults import Faults
from marginbook.infrastructure.readers import ReadOptions, limits, read_file

TRADES = "trade_id,date,instrument,buyer,seller,quantity,price"
TRADE = "7001,2025-03-14,COCOA-3.25,0042,BETA,2,891.9"
PLAIN_TRADE = dict(zip(TRADES.split(","), TRADE.split(","), strict=True))


@dataclass
class Reading:
    """All that came of a file. `rows` are those of every table, without their empty cells."""

    tables: list
    numbered: list
    faults: list

    @classmethod
    def of(cls, tables, faults):
        chunks = [chunk for table in tables for chunk in table.chunks]
        return cls(tables, [row for chunk in chunks for row in chunk.to_dicts()], faults.listed)

    @property
    def table(self):
        (table,) = self.tables
        return table

    @property
    def rows(self):
        assert self.faults == []
        return [
            {name: cell for name, cell in row.items() if name != "row" and cell is not None}
            for row in self.numbered
        ]

    @property
    def row_numbers(self):
        return [row["row"] for row in self.numbered]

    @property
    def fault(self):
        (fault,) = self.faults
        return fault

    def column(self, name):
        return [row.get(name) for row in self.rows]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        faults = Faults()
        return Reading.of(read_file(path, ReadOptions(**options), faults), faults)

    return read


@pytest.fixture(params=[1, 70, limits.BLOCK_BYTES])
def any_block_size(request, monkeypatch):
    """No result may depend on where a file is cut into blocks."""
    monkeypatch.setattr(limits, "BLOCK_BYTES", request.param)

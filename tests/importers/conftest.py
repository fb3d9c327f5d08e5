from dataclasses import dataclass

import pytest

from marginbook.domain.basics.faults import Faults
from marginbook.importers import ReadOptions, limits, read_file

TRADES = "trade_id,date,instrument,buyer,seller,quantity,price"
TRADE = "7001,2025-03-14,COCOA-3.25,0042,BETA,2,891.9"
PLAIN_TRADE = dict(zip(TRADES.split(","), TRADE.split(","), strict=True))


@dataclass
class Reading:
    """All that came of a file. `rows` are those of every table, without their empty cells."""

    tables: list
    numbered: list
    faults: list
    warnings: tuple

    @classmethod
    def of(cls, tables, faults):
        chunks = [chunk for table in tables for chunk in table.chunks]
        rows = [row for chunk in chunks for row in chunk.to_dicts()]
        return cls(tables, rows, faults.listed, faults.warnings.texts())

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

    @property
    def warning(self):
        (warning,) = self.warnings
        return warning

    @property
    def sides(self):
        """Each trade's quantity, with the sign of its side."""
        return [{"buy": 1, "sell": -1}[row["side"]] * int(row["quantity"]) for row in self.rows]

    def column(self, name):
        return [row.get(name) for row in self.rows]


@pytest.fixture
def read(tmp_path):
    """`profile` is a name, or the text of a profile."""

    def read(content, **options):
        if "=" in options.get("profile", ""):
            (tmp_path / "sender.toml").write_text(options["profile"], encoding="utf-8")
            options["profile"] = tmp_path / "sender.toml"
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        faults = Faults()
        return Reading.of(read_file(path, ReadOptions(**options), faults), faults)

    return read


@pytest.fixture(params=[1, 70, limits.BLOCK_BYTES])
def any_block_size(request, monkeypatch):
    """No result may depend on where a file is cut into blocks."""
    monkeypatch.setattr(limits, "BLOCK_BYTES", request.param)


def trades(**columns):
    """One-sided trades with semicolons. A column is a list of cells, or None to leave it out."""
    count = max((len(cells) for cells in columns.values() if cells), default=1)
    usual = {"date": "2025-03-14", "instrument": "CCH5", "account": "A", "side": "buy"}
    usual |= {"quantity": "2", "price": "891.9"}
    return _table({"trade_id": range(1, count + 1)}, usual, columns, count)


def cash(**columns):
    count = max(len(cells) for cells in columns.values() if cells)
    usual = {"date": "2025-03-14", "account": "A", "currency": "RUB", "amount": "100"}
    return _table({"transfer_id": range(1, count + 1)}, usual, columns, count)


def _table(ids, usual, columns, count):
    table = ids | {title: [cell] * count for title, cell in usual.items()} | columns
    table = {title: cells for title, cells in table.items() if cells}
    rows = [table, *zip(*table.values(), strict=True)]
    return "".join(";".join(map(str, row)) + "\n" for row in rows)

import polars as pl
import pytest

from marginbook.domain.basics.faults import Faults
from marginbook.importers import ReadOptions, limits, read_file
from tests.importers.conftest import PLAIN_TRADE, TRADE, TRADES

pytestmark = pytest.mark.usefixtures("any_block_size")

CASH = "transfer_id,date,account,currency,amount,memo"


def quoted(line):
    return ",".join(f'"{cell}"' for cell in line.split(","))


@pytest.mark.parametrize(
    "text",
    [
        f"{TRADES}\n{TRADE}",
        f"\ufeff{TRADES}\r\n{TRADE}\r\n",
        f"{TRADES}\r{TRADE}\r",
        f"{TRADES}\n{TRADE}\n".replace(",", ";"),
        f"{TRADES}\n{TRADE}\n".replace(",", "\t"),
        f"{TRADES}\n{TRADE}\n".replace(",", "|"),
        f"{TRADES}\n{TRADE}\n".replace(",", " , "),
        f"{quoted(TRADES)}\n{quoted(TRADE)}\n",
        f"{quoted(TRADES)}\n{quoted(TRADE)}\n".replace(",", ", "),
        f"{TRADES},\n{TRADE},\n",
        f"{TRADES}\n{TRADE};\n".replace(",", ";"),
        f"{TRADES}\n\n  \n{TRADE}\n,,,,,,\n\n",
        f'Trades, "March\nAccount,0042,Date,14.03.2025\n\n{TRADES}\n{TRADE}\n',
        f"Deal,,Instrument,,,,Price\n{TRADES}\n{TRADE}\n",
        f"sep=,\n{TRADES}\n{TRADE}\n",
        f'"trade\nid"{TRADES.removeprefix("trade_id")}\n{TRADE}\n',
    ],
)
def test_every_saving_gives_the_same_row(read, text):
    assert read(text).rows == [PLAIN_TRADE]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rows_are_numbered_as_in_an_editor(read, end):
    reading = read(end.join(["Title", "", TRADES, "", TRADE, "", "", quoted(TRADE), TRADE]))
    assert reading.row_numbers == [5, 8, 9]
    assert reading.table.notices == ["Rows above the header are left out: 1"]


def test_a_quoted_cell_holds_separators_quotes_and_lines(read):
    start = "2025-03-14,A,RUB,5"
    reading = read(f'{CASH}\n1,{start},"a, ""b"""\n2,{start},"c\nd"\nx^,{start},5" pipe\n')
    assert reading.column("memo") == ['a, "b"', "c\nd", '5" pipe']
    assert reading.row_numbers == [2, 3, 5]


@pytest.mark.parametrize(
    "row",
    [
        "2,2025-03-14,A,RUB,100",
        "2,2025-03-14,A,RUB,100,50,",
        "2,2025-03-14,A,RUB,100,50,fee",
        '2,2025-03-14,A,RUB,"100,50"',
    ],
)
def test_a_ragged_row_is_refused_and_the_others_are_read(read, row):
    reading = read(f"{CASH}\n1,2025-03-14,A,RUB,5,\n{row}\n3,2025-03-14,A,RUB,5,\n")
    assert reading.fault.row == 3
    assert "the header has 6 columns" in reading.fault.problem
    assert reading.row_numbers == [2, 4]


def test_a_decimal_comma_cannot_spill_into_an_untitled_column(read):
    assert read(f"{TRADES},\n{TRADE.replace('891.9', '891,9')}\n").fault.row == 2


@pytest.mark.parametrize("cell", ['"BE"T"A"', '"BETA'])
def test_a_broken_quote_is_refused(read, cell):
    fault = read(f"{TRADES}\n{TRADE}\n{TRADE.replace('BETA', cell)}\n{TRADE}\n").fault
    assert (fault.row, fault.problem) == (3, "a quoted cell does not end at a separator")


@pytest.mark.parametrize("end", ["", "\n"])
def test_an_overlong_row_is_refused(read, end):
    fault = read(f"{TRADES}\n{TRADE}\n{TRADE}{'0' * limits.MAX_ROW_BYTES}{end}").fault
    assert (fault.row, fault.problem) == (3, "it is longer than 100,000 bytes")


def test_a_header_alone_is_a_table_with_no_rows(read):
    reading = read(TRADES)
    assert (reading.table.kind.TABLE, reading.rows) == ("trades", [])


def test_only_ids_and_times_are_strings(tmp_path):
    path = tmp_path / "trades.csv"
    path.write_text(f"{TRADES},time\n{TRADE},9:30\n")
    (table,) = read_file(path, ReadOptions(), Faults())
    (chunk,) = table.chunks
    assert chunk.select(pl.exclude(pl.Categorical)).schema == {
        "row": pl.Int64,
        "trade_id": pl.String,
        "time": pl.String,
    }

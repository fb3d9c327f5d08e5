import hashlib

import pytest

from marginbook.domain.basics.faults import Faults
from marginbook.importers import ReadOptions, find_files, limits, read_file
from tests.importers.conftest import TRADE, TRADES, Reading


def with_buyer(name):
    return f"{TRADES}\r\n{TRADE.replace('0042', name)}\r\n"


def test_a_folder_gives_its_own_visible_files_once_and_in_order(tmp_path):
    (tmp_path / "old").mkdir()
    for name in ["b.csv", "a.csv", "README", ".hidden", "~$a.xlsx", "Thumbs.db", "old/c.csv"]:
        (tmp_path / name).touch()
    faults = Faults()
    found = find_files([tmp_path, tmp_path / "old/../a.csv"], faults)
    assert [path.name for path in found] == ["README", "a.csv", "b.csv"]
    assert faults.count == 0


def test_a_missing_path_and_an_empty_folder_are_faults(tmp_path):
    faults = Faults()
    assert find_files([tmp_path / "gone.csv", tmp_path], faults) == []
    assert [fault.problem for fault in faults.listed] == [
        "there is no such file or folder",
        "the folder has no files of its own",
    ]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b"", "it is empty"),
        (b"# Trades of March\n\nSent by the broker, with prices.\n", "no row of it has the column"),
        (b"SQLite format 3\0\x10\0", "it is a database, such as a ledger"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged or password-protected"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "cannot be decoded"),
        (bytes(range(256)), "it is not text"),
    ],
)
def test_what_is_no_input_is_refused_by_name(read, content, problem):
    reading = read(content)
    assert (reading.tables, reading.fault.file) == ([], "input")
    assert problem in reading.fault.problem


def test_the_hash_is_of_the_files_bytes(read):
    content = with_buyer("Альфа").encode("utf-16")
    assert read(content).table.sha256 == hashlib.sha256(content).hexdigest()


def test_a_file_that_changes_before_its_rows_are_read_is_refused(tmp_path):
    path, faults = tmp_path / "trades.csv", Faults()
    path.write_text(with_buyer("A"))
    tables = read_file(path, ReadOptions(), faults)
    path.write_text(with_buyer("B"))
    assert Reading.of(tables, faults).fault.problem == "it changed while it was being read"


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 10)
    assert "the limit for its format" in read('[{"date": "2025-03-14"}]').fault.problem
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    assert "it is larger than" in read(TRADES).fault.problem


def test_too_many_columns(read):
    assert "more than 1,000 columns" in read(TRADES + "," * limits.MAX_COLUMNS).fault.problem


@pytest.mark.usefixtures("any_block_size")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251"])
def test_encodings_are_found(read, encoding):
    assert read(with_buyer("Київ Зерно").encode(encoding)).column("buyer") == ["Київ Зерно"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Société", "cp1252"), ("Альфа", "koi8-r"), ("Альфа", "cp866"), ("中国银行", "gbk")],
)
def test_another_code_page_must_be_named(read, name, encoding):
    content = with_buyer(name).encode(encoding)
    assert "--encoding" in read(content).fault.remedy
    assert read(content, encoding=encoding).column("buyer") == [name]


def test_the_option_does_not_spoil_a_utf8_file_of_the_same_import(read):
    assert read(with_buyer("Альфа"), encoding="cp1251").column("buyer") == ["Альфа"]


@pytest.mark.parametrize("encoding", ["klingon", "hex", "ascii", "utf-8"])
def test_a_wrong_encoding_is_a_fault(read, encoding):
    assert (
        "--encoding" in read(with_buyer("Альфа").encode("cp1251"), encoding=encoding).fault.remedy
    )

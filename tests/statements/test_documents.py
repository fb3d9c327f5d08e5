import io
import os
import unicodedata

import openpyxl
import pytest
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from pypdf import PdfReader

from marginbook import Cash, Ledger, UsageError
from marginbook.application.statements import issuing
from marginbook.projections.statements.documents.right_to_left import as_drawn, joined
from tests.statements.conftest import APRIL, MARCH
from tests.statements.font import font_with

MARKUP = "=1+1 <b>&amp;</b> (Ґанок) 中 " + "long " * 60 + "end"


def deposit(desk, *accounts, memo=None):
    cash = {"date": APRIL[0], "currency": "USD", "amount": 5, "memo": memo}
    desk.ledger.record(Cash(transfer_id=f"D{n}", account=a, **cash) for n, a in enumerate(accounts))
    desk.clear("2025-04-01")


def pdf_text(content):
    return " ".join(
        " ".join(p.extract_text() for p in PdfReader(io.BytesIO(content)).pages).split()
    )


def test_each_format_shows_the_figures(march):
    pdf, html, xlsx = (march.ledger.statement("ALFA", *MARCH, f) for f in ("pdf", "html", "xlsx"))
    for text in (pdf_text(pdf), html.decode()):
        assert [w for w in ("Первый взнос", "100,300.00", "COCOA-5.25") if w not in text] == []
        assert "BETA" not in text
    summary = openpyxl.load_workbook(io.BytesIO(xlsx))["Summary"]
    assert ("Closing balance", 100300) in [row[:2] for row in summary.values]


def test_users_text_stays_text(desk):
    deposit(desk, "<r>x</r>", memo=MARKUP)
    pdf, html, xlsx = (
        desk.ledger.statement("<r>x</r>", *APRIL, f) for f in ("pdf", "html", "xlsx")
    )
    assert "=1+1 <b>&amp;</b> (Ґанок) <U+4E2D> long" in pdf_text(pdf)
    assert pdf_text(pdf).count("long") == 60
    assert "=1+1 &lt;b&gt;&amp;amp;&lt;/b&gt; (Ґанок) 中" in html.decode()
    assert b"<r>" not in html
    workbook = openpyxl.load_workbook(io.BytesIO(xlsx))
    texts = [c.value for sheet in workbook for row in sheet for c in row if c.data_type == "s"]
    assert MARKUP in texts
    assert "<r>x</r>" in texts


def test_a_given_font_draws_what_the_built_in_one_lacks(desk, tmp_path, monkeypatch):
    deposit(desk, "Bank 中国", memo="银行 国")
    font = font_with("中国", tmp_path / "chinese.ttf")
    monkeypatch.setattr(issuing, "_WORTH_PROCESSES", 1)
    (file,) = desk.ledger.statements(*APRIL, tmp_path / "out", font=font).documents.values()
    text = pdf_text(file.read_bytes())
    assert "Account Bank 中国" in text
    assert "<U+94F6><U+884C> 国" in text
    for wrong in (file, tmp_path / "absent.ttf"):
        with pytest.raises(UsageError, match=wrong.name):
            desk.ledger.statement("Bank 中国", *APRIL, font=wrong)


@pytest.mark.parametrize(
    ("text", "drawn"),
    [
        ("بيت", "\ufe96\ufef4\ufe91"),  # final teh, medial yeh, initial beh
        ("دار", "\ufead\ufe8d\ufea9"),  # none of these joins the next
        ("سلام", "\ufee1\ufefc\ufeb3"),  # lam and alef are one
        ("ب\u200cب", "\ufe8f\ufe8f"),  # Persian's non-joiner
        ("אב 120.50 AB Ltd גד", "דג AB Ltd 120.50 בא"),
        ("To אב (גד), 2025-03-01", "To (דג) בא, 2025-03-01"),
    ],
)
def test_arabic_is_joined_and_drawn_from_the_right(text, drawn):
    assert as_drawn(joined(text, has_glyph=lambda form: True)) == drawn


def test_a_long_table_goes_on_over_pages(desk):
    deposit(desk, *["ALFA"] * 150)
    text = pdf_text(desk.ledger.statement("ALFA", *APRIL))
    assert [n for n in range(150) if f" D{n} " not in text] == []
    assert "Cash, continued" in text
    assert "Total USD 750.00" in text


def test_any_name_makes_a_file_of_its_own(desk, tmp_path, keys):
    names = ["..", "a/b", "a%2Fb", "C:\\x", "con", "NUL.x", "Period", "Alfa", "ALFA", "Я" * 100]
    deposit(desk, *names, "Я" * 99, "й", "и\u0306", "-rf", "end.")
    folder = tmp_path / "out"
    files = desk.ledger.statements(*APRIL, folder, format="html", key=keys[0]).documents
    assert [files[name].stem for name in names[:7]] == [
        *("%2E%2E", "a%2Fb", "a%252Fb", "C%3A%5Cx", "%63on", "%4EUL.x", "%50eriod")
    ]
    written = {unicodedata.normalize("NFC", file.name).lower() for file in folder.iterdir()}
    assert len(written) == 2 * 15 + 1
    for account, file in files.items():
        assert (
            desk.ledger.check_statement(file.with_suffix(".json"), keys[1]).heading["Account"]
            == account
        )


def test_a_file_name_keeps_all_that_a_file_system_takes():
    for name in ("O'Brien & Sons, Ltd", "A+B (UK) Inc.", "Счёт № 7", "中国银行", "भारत"):
        assert Ledger.statement_name(name) == name
    assert Ledger.statement_name("a\u202eb~$") == "a%E2%80%AEb%7E%24"


def test_a_failure_leaves_no_file(march, tmp_path, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    before = set(tmp_path.iterdir())
    monkeypatch.setattr(issuing, "as_file", disk_full)
    for folder in (tmp_path / "new", tmp_path):
        with pytest.raises(UsageError, match="No space left"):
            march.ledger.statements(*MARCH, folder, format="html")
    assert set(tmp_path.iterdir()) == before


def test_each_file_and_the_folder_are_synced(march, tmp_path, keys, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    march.ledger.statements(*MARCH, folder := tmp_path / "out", format="html", key=keys[0])
    assert {path.stat().st_ino for path in (tmp_path, folder, *folder.iterdir())} == set(synced)


def test_they_are_written_where_no_other_process_can_start(march, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.executable", str(tmp_path / "python"))
    assert len(march.ledger.statements(*MARCH, tmp_path / "out", format="html").documents) == 2


def test_an_encrypted_key_is_called_that_and_is_never_overwritten(march, tmp_path):
    sealed = pem.PrivateFormat.PKCS8, pem.BestAvailableEncryption(b"a passphrase")
    key = tmp_path / "firm.pem"
    key.write_bytes(Ed25519PrivateKey.generate().private_bytes(pem.Encoding.PEM, *sealed))
    with pytest.raises(UsageError, match="encrypted with a passphrase"):
        march.ledger.statements(*MARCH, tmp_path / "out", key=key)
    with pytest.raises(UsageError, match="is a private key"):
        march.ledger.export(key)


def test_only_an_unsigned_statement_of_the_same_period_is_replaced(march, tmp_path, keys):
    folder = tmp_path / "out"
    march.ledger.statements(*MARCH, folder, format="html")
    with pytest.raises(UsageError, match="no draft of this statement"):
        march.ledger.statements(*APRIL, folder, format="html")
    march.ledger.statements(*MARCH, folder, format="html", key=keys[0])
    with pytest.raises(UsageError, match="never overwritten"):
        march.ledger.statements(*MARCH, folder, format="html")


def test_many_are_written_by_other_processes(march, tmp_path, keys, monkeypatch):
    monkeypatch.setattr(issuing, "_WORTH_PROCESSES", 1)
    summary = march.ledger.statements(*MARCH, tmp_path / "out", format="html", key=keys[0])
    assert march.ledger.verify(checkpoint=summary.checkpoint, public_key=keys[1]).statements == 2

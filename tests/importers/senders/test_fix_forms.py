"""Envelopes, encodings and scaled figures."""

import hashlib

import pytest

from tests.importers.senders.test_fix import BOUGHT, FILL, log, message
from tests.importers.senders.test_fix_terms import SPREAD

pytestmark = pytest.mark.usefixtures("any_block_size")

SCALED = 'table = "trades"\n[scale]\nprice = 0.01\n'


def enveloped(fields, header=""):
    inner = f"<RTRF>{message(fields)}</RTRF>"
    return message(f"35=n 49=CME {header}212={len(inner)} 213={inner}") + "\n"


@pytest.mark.parametrize("delimiter", ["\x01", "|", "^A"])
def test_an_envelope_stands_for_its_message(read, delimiter):
    text = enveloped("35=8 150=0 17=N1") + log("35=0") + enveloped(FILL)
    reading = read(text.replace("\x01", delimiter))
    assert (reading.rows, reading.row_numbers, reading.table.skipped) == ([BOUGHT], [3], 2)


def test_a_resent_envelope_does_not_bring_back_a_busted_fill(read):
    bust = FILL.replace("150=F 17=E1", "150=H 17=E2 19=E1")
    reading = read(enveloped(FILL) + enveloped(bust) + enveloped(FILL, "43=Y "))
    assert reading.column("action") == [None, "cancel"]


@pytest.mark.parametrize(
    "damage", [lambda text: text.replace("32=5", "32=6"), lambda text: text[:100] + "\n"]
)
def test_a_damaged_envelope_is_refused(read, damage):
    assert read(log("35=0") + damage(enveloped(FILL)) + enveloped(FILL)).fault.row == 2


def test_an_envelope_that_has_lost_its_beginning_is_not_passed_over(read):
    assert read(enveloped(FILL)[30:] + enveloped(FILL.replace("E1", "E2"))).fault.row == 1
    assert "cut off" in read(log(FILL) + enveloped(FILL.replace("E1", "E2"))[8:]).fault.problem


def test_a_report_in_fixml_is_a_warning(read):
    assert "FIXML" in read(log("35=n 212=13 213=<TrdCaptRpt/>", FILL)).warning


def with_text(text, encoding, fields=FILL):
    """Each character of the result stands for one byte."""
    data = text.encode(encoding)
    return message(f"{fields} 354={len(data)} 355={data.decode('latin-1')}", "latin-1")


@pytest.mark.parametrize("delimiter", ["\x01", "|"])
@pytest.mark.parametrize("saved_in", [None, "utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [("約定ポジション", "shift_jis"), ("Сделка", "cp1251"), ("成交", "gbk"), ("é", "utf-8")],
)
def test_encoded_text(read, text, encoding, saved_in, delimiter):
    sent = with_text(text, encoding, f"{FILL} 347={encoding}").replace("\x01", delimiter)
    content = sent.encode("latin-1")
    assert read(content.decode(encoding).encode(saved_in) if saved_in else content).rows == [BOUGHT]


def test_encoded_text_may_hold_what_looks_like_a_field(read):
    assert read(with_text("x\x0132=9\r\n", "ascii")).rows == [BOUGHT]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_encoded_text_says_nothing_of_the_encoding_of_an_account(read, encoding):
    fields = FILL.replace("0042", "Бета".encode(encoding).decode("latin-1"))
    content = with_text("約定", "shift_jis", fields).encode("latin-1")
    assert read(content).column("account") == ["Бета"]


def test_an_account_in_an_unknown_encoding_is_refused_until_that_is_named(read):
    content = message(FILL.replace("0042", "口座一番"), "shift_jis").encode("shift_jis")
    assert "--encoding" in read(content).fault.remedy
    assert read(content, encoding="shift_jis").column("account") == ["口座一番"]


def test_a_profile_scales_a_log(read):
    fields = FILL.replace("31=3.843", "31=384.3") + " 12=-1.5 13=8"
    profile = f"{SCALED}quantity = 10\nfee = -0.01"
    reading = read(enveloped(fields), profile=profile)
    assert reading.rows == [BOUGHT | {"quantity": "50", "fee": "0.75"}]  # 50 × 0.015
    assert (reading.table.form, reading.warnings) == ("FIX log, profile sender.toml", ())
    assert reading.table.profile_sha256 == hashlib.sha256(profile.encode()).hexdigest()


def test_a_profile_scales_the_legs_of_a_spread(read):
    assert read(log(SPREAD), profile=SCALED).column("price") == ["8.919", "8.9"]


def test_a_profile_for_a_table_is_not_for_the_log(read):
    reading = read(log(FILL), profile=f'{SCALED}[columns]\nprice = "Kurs"')
    assert (reading.rows, reading.warnings, reading.table.profile) == ([BOUGHT], (), None)


@pytest.mark.parametrize("key", ["units = 1000", '[set]\nmode = "negotiated"'])
def test_a_profile_is_not_applied_by_half(read, key):
    reading = read(log(FILL), profile=SCALED + key)
    assert (reading.rows, reading.table.profile) == ([BOUGHT], None)
    assert "without the profile" in reading.warning


def test_a_futures_multiplier_and_amount_are_passed_on(read):
    fields = f"{FILL} 231=10 381=192.15"
    assert read(log(fields)).rows == [BOUGHT | {"multiplier": "10", "amount": "192.15"}]
    assert read(log(f"{fields} 78=2 79=A 80=3 79=B 80=2")).column("amount") == [None, None]
    assert read(log(f"{SPREAD} 231=10 381=95")).column("multiplier") == [None, None]

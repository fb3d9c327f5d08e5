import hashlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from marginbook import UsageError
from tests.importers.conftest import PLAIN_TRADE, TRADE, TRADES, cash, trades

FOREIGN = "Ref;Tag;Produkt;Konto;Art;Stück;Kurs\n7;03.04.2025;CCH5;A;Kauf;2;891,9\n"
MEANT = {"trade_id": "Ref", "date": "Tag", "instrument": "Produkt", "account": "Konto"}
MEANT |= {"side": "Art", "quantity": "Stück", "price": "Kurs"}
PROFILE = 'table = "trades"\n[columns]\n' + "".join(f'{f} = "{t}"\n' for f, t in MEANT.items())
WORDS = '[words.side]\nKauf = "buy"\n'


def test_a_profile_names_columns_and_words_and_is_named_by_its_table(read):
    reading = read(FOREIGN, profile=PROFILE + WORDS)
    assert (reading.sides, reading.column("date")) == ([2], ["2025-04-03"])
    sha256 = hashlib.sha256((PROFILE + WORDS).encode()).hexdigest()
    assert (reading.table.profile, reading.table.profile_sha256) == ("sender.toml", sha256)


@pytest.mark.parametrize("text", [FOREIGN, FOREIGN.replace("Ref;Tag", "id;date")])
def test_the_draft_in_a_refusal_works_once_it_is_filled_in(read, text):
    draft = str(read(text).fault).partition("--profile:")[2]
    for field, title in MEANT.items():
        draft = draft.replace(f'{field} = ""', f'{field} = "{title}"')
    assert read(text, profile=f"{draft}\n{WORDS}").sides == [2]


def test_a_profile_knows_the_order_of_dates_and_the_zone(read):
    profile = 'date_order = "mdy"\ntime_zone = "Europe/London"'
    reading = read(trades(date=None, time=["04.03.2025 10:00"]), profile=profile)
    assert reading.column("time") == ["2025-04-03T10:00+01:00"]


def test_factors_sums_and_rules(read):
    profile = """
        table = "trades"
        columns = { units = "Nominal", fee = { sum = ["A", "B"] } }
        scale = { units = 1000, fee = -0.01 }
        set = { source = "bank" }
        [[if]]
        column = "Book"
        is = ["test", "demo"]
        skip = "they are rehearsals"
        [[if]]
        column = "Book"
        matches = "^otc"
        set = { mode = "negotiated" }
    """
    columns = {"Nominal": ["1,5"] * 2, "A": [-150] * 2, "B": [-25] * 2, "Book": ["OTC-1", "Demo"]}
    reading = read(trades(quantity=None, **columns), profile=profile)
    (row,) = reading.rows
    assert [row[name] for name in ("units", "fee", "source", "mode")] == [
        *("1500", "1.75", "bank", "negotiated")
    ]
    assert reading.table.notices == ["Left out, since they are rehearsals: row 3"]


def test_a_profile_leaves_other_tables_alone(read):
    assert read(cash(amount=[5]), profile=PROFILE).table.profile is None
    assert read(f"{TRADES}\n{TRADE}", profile=PROFILE).rows == [PLAIN_TRADE]


def test_a_slip_in_a_title_is_named(read):
    assert read(FOREIGN, profile=PROFILE.replace("Kurs", "Kurz")).fault.column == "Kurz"
    rule = 'table = "trades"\n[[if]]\ncolumn = "Bok"\nis = "test"\nskip = true'
    assert read(trades(Book=["test"]), profile=rule).fault.column == "Bok"


def test_set_gives_only_what_a_table_lacks(read):
    assert "--set account=VALUE" in read(trades(account=None)).fault.remedy
    assert read(trades(account=None) + ";;;;;\n", set={"account": "B"}).column("account") == ["B"]
    reading = read(trades(), set={"account": "B"})
    assert (reading.column("account"), "not used" in reading.table.notices[0]) == (["A"], True)
    assert read(f"{TRADES}\n{TRADE}", set={"account": "B"}).rows == [PLAIN_TRADE]
    with pytest.raises(UsageError, match="Use one of: account"):
        read(trades(), set={"acount": "B"})


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ("nowhere", "one of: moex-f04"),
        ("table = ", "not valid TOML"),
        ('tabel = "trades"', "Use one of: table"),
        ('table = "trade"', "Use one of: trades"),
        ('[columns]\nprice = "Kurs"', "no kind of table"),
        ('table = "trades"\n[columns]\nprice = ""', "columns.price: it names no title"),
        ('table = "cash"\n[columns]\nprice = "Kurs"', "no such column"),
        ('time_zone = "Mars/Olympus"', "not a known time zone"),
        ('table = "trades"\nscale = { quantity = 0 }', "not a factor"),
        ('table = "trades"\n[[if]]\ncolumn = "a"\nskip = true', "incomplete"),
        ('table = "trades"\n[[if]]\ncolumn = "a"\nmatches = "("\nskip = true', "valid pattern"),
    ],
)
def test_a_faulty_profile_is_refused_by_its_key(read, profile, message):
    with pytest.raises(UsageError, match=message):
        read(trades(), profile=profile)


KEYS = (
    "table columns columns.price columns.fee.sum set set.side set.date words.side.buy scale.price"
)
KEYS += " scale.side harmless time_zone encoding one_sided ignore_others if also recognised_by"
VALUES = ['"trades"', '"price"', '"side"', '""', "true", "1", "-1.5", "nan", "1e999", "2025-03-14"]
VALUES += [
    "[]",
    '["price", "quantity"]',
    "[[1]]",
    "{}",
    '"../x"',
    '"\\u0000"',
    '[{table = "cash"}]',
]
VALUES += [
    '[{column = "side", flags = 1, skip = 1}]',
    '[{column = "price", is = 5, set = {mode = 1}}]',
]
LINES = st.dictionaries(st.sampled_from(KEYS.split()), st.sampled_from(VALUES), max_size=3)


@settings(
    derandomize=True,
    max_examples=200,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(LINES)
def test_any_profile_ends_in_tables_or_a_refusal(read, lines):
    profile = "\n".join(f"{k} = {v}" for k, v in ({"table": '"trades"'} | lines).items())
    try:
        reading = read(trades(), profile=profile)
        outcomes = [*reading.tables, *(fault.remedy for fault in reading.faults)]
    except UsageError as error:
        outcomes = [str(error).startswith("The profile sender.toml")]
    assert outcomes
    assert all(outcomes)


def test_a_draft_does_not_vouch_for_the_sign_of_a_fee(read):
    text = trades(trade_id=None, Ref=[7], Commission=["-1.5"])
    draft = str(read(text).fault).partition("--profile:")[2].replace('""', '"Ref"')
    assert read(text, profile=draft).column("fee") == [None]

"""Days that are cut into batches and chunks, and worked on by several threads."""

import hashlib
import random
from collections import Counter
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

import pytest

from marginbook import DamagedLedgerError, MissingDataError
from marginbook.application.intake.recording import trades as recording
from marginbook.domain.log import trading_day
from marginbook.domain.log.events import Origin, TradeRow, TradesRecorded
from marginbook.importers import limits
from marginbook.infrastructure import fingerprints
from marginbook.infrastructure.parquet import ParquetTrades
from tests.desk import PRICES, TRADES

DAYS = "2025-03-03", "2025-03-04", "2025-03-05"
FACTORS = {"ZZ-6.25": Decimal("12.345"), "AA-6.25": Decimal("0.555"), "MM-6.25": Decimal("7")}
CONTRACTS = "instrument,last_trading_day,tick,tick_value\n" + "\n".join(
    f"{code},2025-06-19,0.01,{factor / 100}" for code, factor in FACTORS.items()
)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 200_000)
    monkeypatch.setattr(recording, "BATCH_ROWS", 3000)
    monkeypatch.setattr(trading_day, "CHUNK_ROWS", 11_000)


def made_up(counts):
    draw, accounts = random.Random(1), ["CCP", *(f"A{number}" for number in range(6000))]

    def price():
        return Decimal(draw.randrange(9900, 10_100)) / 100

    def trade(number, day):
        buyer, seller = draw.sample(accounts, 2)
        return [number, day, draw.choice(list(FACTORS)), buyer, seller, draw.randint(1, 9), price()]

    days = zip(DAYS, counts, strict=True)
    trades = [trade(number, day) for day, count in days for number in range(count)]
    return trades, {(day, code): price() for day in DAYS for code in FACTORS}


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def price_table(prices):
    return csv(PRICES, [(*key, price) for key, price in prices.items()])


def vm_by_the_rule(trades, prices):
    """Round(P × k, 2) − Round(P0 × k, 2) for each contract, carried or traded."""

    def value(code, price):
        return (price * FACTORS[code]).quantize(Decimal("0.01"), ROUND_HALF_UP)

    rows, lots = [], []
    for day in DAYS:
        for _, date, code, buyer, seller, quantity, price in trades:
            if date == day:
                lots += [(buyer, code, quantity, price), (seller, code, -quantity, price)]
        positions, amounts = Counter(), Counter()
        for account, code, quantity, price in lots:
            positions[account, code] += quantity
            gain = value(code, prices[day, code]) - value(code, price)
            amounts[account, code] += quantity * gain
        holders = sorted(holder for holder in positions if holder[0] != "CCP")
        rows += [f"{day} {a} {c} {positions[a, c]} {amounts[a, c]:z.2f}" for a, c in holders]
        lots = [(a, c, positions[a, c], prices[day, c]) for a, c in holders if positions[a, c]]
    return rows


def vm(desk):
    return desk.rows("vm", "date account instrument position vm")


def test_large_days_clear_and_are_restated_by_the_rule(desk):
    trades, prices = made_up([25_000, 1500, 1500])
    desk.load(CONTRACTS, csv(TRADES, trades), price_table(prices))
    desk.clear()
    assert vm(desk) == vm_by_the_rule(trades, prices)

    # Each day's trades are valued ahead, and must not then stand in for the day as it was.
    corrected = trades[0], trades[-1]
    for trade in corrected:
        trade[5] += 1
    prices[DAYS[1], "ZZ-6.25"] += 1
    desk.amend(csv(TRADES, corrected), price_table(prices))
    assert len(desk.clear().restated) == 3
    assert vm(desk) == vm_by_the_rule(trades, prices)
    assert desk.ledger.verify()


def test_a_restatement_names_the_first_day_that_lacks_a_price(desk):
    trades, prices = made_up([10, 1500, 1500])
    listing = "instrument,last_trading_day,tick,tick_value\nNEW-6.25,2025-06-19,1,1"
    desk.load(CONTRACTS, listing, csv(TRADES, trades), price_table(prices))
    desk.clear()
    desk.amend(csv(TRADES, [(day, day, "NEW-6.25", "A1", "A2", 1, 5) for day in DAYS[:2]]))
    with pytest.raises(MissingDataError, match=f"{DAYS[0]},NEW-6.25"):
        desk.clear()
    assert vm(desk) == vm_by_the_rule(trades, prices)


def test_a_batch_that_cannot_be_decoded_is_named_among_others():
    row = TradeRow(2, "1", "AA-6.25", "A", "B", 1, "100", *[None] * (len(TradeRow._fields) - 7))
    sound = ParquetTrades.pack(trading_day.trade_frame([row]))
    packed = sound, replace(sound, data=sound.data[:-20], event_number=8), sound
    origin = Origin("a.csv", None, "a user")
    batches = [
        trading_day.Batch(position, TradesRecorded(origin, ("AA-6.25",), trades))
        for position, trades in enumerate(packed, 7)
    ]
    with pytest.raises(DamagedLedgerError, match="event 8"):
        list(trading_day.unpacked(batches, ["price"]))


def test_a_file_hashed_ahead_is_recorded_with_its_hash(desk, monkeypatch):
    monkeypatch.setattr(fingerprints, "_WORTH_TAKING_AHEAD", range(1000, 2**30))
    files = desk.file(CONTRACTS), desk.file(csv(TRADES, made_up([50, 0, 0])[0]))
    desk.ledger.import_files(*files)
    hashes = {hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    assert set(desk.rows("imports", "sha256")) == hashes


def test_a_ledger_in_the_imported_folder_is_not_hashed(tmp_path, monkeypatch):
    hashed = []
    monkeypatch.setattr(fingerprints, "_WORTH_TAKING_AHEAD", range(1000, 2**30))
    monkeypatch.setattr(fingerprints, "fingerprint", hashed.append)
    (ledger := tmp_path / "ledger.db").write_bytes(bytes(2000))
    with fingerprints.taken_ahead([tmp_path], ledger.__eq__):
        pass
    assert hashed == []

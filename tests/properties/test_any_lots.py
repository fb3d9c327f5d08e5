"""Lots account for all of the VM, the positions and the charges of any book."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from tests.properties.firm import GOING_LIVE, LASTING, OPTIONS, Firm
from tests.properties.outcome import cleared
from tests.properties.world import ACCOUNTS, DAYS, LAST

TARIFF = "tariff,product,per_contract,percent,minimum\nusual,*,0.37,0.003,2\n"
CHARGED = "account,type,tariff,commission_to\nA,client,usual,INCOME\nINCOME,internal,,\n"


def summed(rows, column):
    sums = Counter()
    for row in rows:
        sums[row["account"], row["instrument"]] += row[column]
    return sums


def priced_transfers(ledger, chance):
    lines = ["transfer_id,date,instrument,from_account,to_account,quantity,price"]
    marked = [row for row in ledger.report("prices") if row["instrument"] in LASTING]
    for number, row in enumerate(chance.sample([row for row in marked if row["tick_value"]], 6)):
        parties, quantity = ",".join(chance.sample(ACCOUNTS, 2)), chance.choice([-30, -7, 5, 41])
        price = f"{chance.randint(-99, 3300)}.{chance.randrange(10**5)}"
        lines.append(f"P{number},{row['date']},{row['instrument']},{parties},{quantity},{price}")
    return "\n".join(lines)


def premiums_and_values(ledger, world, end):
    """What each premium option has paid, and is worth, less what it was worth when brought in."""
    market, sums = world.market(), Counter()
    for row in ledger.report("postings"):
        if (row["original_kind"] or row["kind"]) == "premium" and row["effective_date"] <= (
            end or LAST
        ):
            sums[row["debit_account"], row["instrument"]] -= row["amount"]
            sums[row["credit_account"], row["instrument"]] += row["amount"]
    held = [(row, end or LAST, 1) for row in ledger.report("positions", end=end)]
    held += [(row, GOING_LIVE, -1) for row in world.tables()["opening-positions"]]
    for row, day, sign in (each for each in held if each[0]["instrument"] in OPTIONS):
        value = market.contract(row["instrument"], day).value() * int(row["position"])
        sums[row["account"], row["instrument"]] += sign * Decimal(int(100 * value)) / 100
    return {key: amount for key, amount in sums.items() if key[0] != "CCP"}


@pytest.mark.parametrize("seed", [1, 2])
def test_realised_and_unrealised_add_up_to_the_vm(seed, tmp_path):
    chance = random.Random(seed)
    world = Firm(chance, trades=120)
    with cleared(tmp_path / "book", world.rows()) as ledger:
        files = [tmp_path / f"{name}.csv" for name in ("tariffs", "accounts", "transfers")]
        texts = TARIFF, CHARGED, priced_transfers(ledger, chance)
        for file, text in zip(files, texts, strict=True):
            file.write_text(text)
        ledger.import_files(*files, amend=True, reason="the firm's own")
        ledger.clear()
        for end in (*chance.sample(DAYS, 2), None):
            closed, held = (ledger.report(name, end=end) for name in ("pnl", "lots"))
            results = summed(closed, "realised")
            results.update(summed(held, "unrealised"))
            positions = ledger.report("positions", end=end)
            made = summed(ledger.report("vm", end=end), "vm")
            made.update(premiums_and_values(ledger, world, end))
            assert results == made
            assert summed(held, "quantity") == summed(positions, "position")

        assert len(closed) > 50
        currencies = {row["instrument"]: row["currency"] for row in ledger.report("prices")}
        charged = Counter()
        for row in ledger.report("postings"):
            is_charge = (row["original_kind"] or row["kind"]) in ("fee", "commission")
            if is_charge and currencies.get(row["instrument"]) == row["currency"]:
                charged[row["debit_account"], row["instrument"]] += row["amount"]
                charged[row["credit_account"], row["instrument"]] -= row["amount"]
        paid = Counter({key: sum for key, sum in charged.items() if key[0] in ACCOUNTS})
        assert summed([*closed, *held], "fees") == paid

        start = chance.choice(DAYS)
        some = [row for row in closed if row["account"] == "A" and row["date"] >= start]
        assert list(ledger.report("pnl", account="A", start=start)) == some

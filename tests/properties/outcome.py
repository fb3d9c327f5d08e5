"""A ledger's figures, in forms that compare with the model's and with another ledger's."""

from collections import Counter
from fractions import Fraction

from marginbook import InputError, Ledger
from marginbook.audit_pack.reperform import date, reperform
from tests.properties.model import Model
from tests.properties.world import DAYS, LAST, write

POSTING = "kind debit_account debit_register credit_account credit_register amount currency"
FIGURES = ["vm", "positions", "breaches", "deliveries", "obligations", "fx-rates", "prices"]
FIGURES += ["exercises"]


def cells(ledger, report, columns=None, **filters):
    found = ledger.report(report, **filters)
    return [
        tuple(row[name] for name in (columns or " ".join(found.columns)).split()) for row in found
    ]


def balances(ledger, **filters):
    rows = cells(ledger, "balances", "account register currency balance", **filters)
    return {row[:-1]: row[-1] for row in rows if row[-1]}


def figures(ledger):
    """All that the facts alone decide, however and whenever they came."""
    return {name: cells(ledger, name) for name in FIGURES} | {"balances": balances(ledger)}


def each_day(ledger, through):
    """What the ledger says of every day up to that one, be it sealed or passed over."""
    found = {"vm": cells(ledger, "vm", end=through)}
    for day in (day for day in DAYS if day <= through):
        found[day, "balances"] = balances(ledger, end=day)
        for name in ("positions", "margin-calls"):
            found[day, name] = cells(ledger, name, end=day)
    return found


def cleared(folder, rows, through=LAST):
    """A new ledger, given the rows in one import."""
    return cleared_from_parts(folder, [rows], through)


def cleared_from_parts(folder, parts, through=LAST):
    """A new ledger, given each part in an import. Those that it refuses come again at the end."""
    folder.mkdir()
    ledger, refused = Ledger(folder / "ledger.db"), []
    for part in parts:
        try:
            ledger.import_files(*write(folder, part))
        except InputError:
            refused += part
    if refused:
        ledger.import_files(*write(folder, refused))
    ledger.clear(through)
    return ledger


def assert_as_modelled(ledger, world, through):
    model = Model(world.tables(), through)
    vm = cells(ledger, "vm", "date account instrument position vm")
    assert {row[:3]: (row[3], Fraction(row[4])) for row in vm} == model.vm
    positions = cells(ledger, "positions", "account instrument position")
    assert {row[:2]: row[2] for row in positions} == _nonzero(model.positions)
    assert balances(ledger) == _nonzero(model.balances)
    days = {day for day, _, _ in model.excess}  # a day with no business may be sealed too
    excess = cells(ledger, "margin-excess", "date account currency excess")
    assert _nonzero({r[:3]: r[3] for r in excess if r[0] in days}) == _nonzero(model.excess)
    calls = cells(ledger, "margin-calls", "account currency amount")
    last = {key[1:]: n for key, n in model.excess.items() if key[0] == max(days)}
    is_called = {key for key, n in last.items() if n < 0 and key[0] != "INCOME"}
    assert {row[:2]: -row[2] for row in calls} == {key: last[key] for key in is_called}
    traded = {row["trade_id"]: date(row["date"]) for row in world.tables()["trades"]}
    ladder = Counter()
    for row in ledger.report("obligations"):
        key = traded[row["trade_id"]], row["account"], str(row["value_date"]), row["currency"]
        ladder[key] += Fraction(row["amount"])
    assert dict(ladder) == model.ladder
    exercises = cells(ledger, "exercises", "date account instrument exercised lapsed")
    assert sorted(exercises) == sorted(model.exercises)
    final_prices = dict(cells(ledger, "contracts", "instrument final_price"))
    assert {code: final_prices[code] for code in model.final_prices} == model.final_prices
    return model


def assert_pack_passes(ledger, folder):
    """The model once more, now on the log: every seal, also those that were restated."""
    ledger.audit_pack(DAYS[0], LAST, folder)
    assert list(reperform(folder))[-1].startswith("OK: no difference was found")


def _nonzero(amounts):
    return {key: amount for key, amount in amounts.items() if amount}


def assert_accounts_as_reported(ledger, most=2):
    """The aggregate is replayed from the events, and the reports are read from the tables."""
    for name in sorted({row["account"] for row in ledger.report("accounts")})[:most]:
        account = ledger.account(name)
        positions = cells(ledger, "positions", "instrument position", account=name)
        vm = cells(ledger, "vm", "date instrument vm", account=name)
        registers = {(name, *key): amount for key, amount in account.balances.items() if amount}
        assert account.positions == dict(positions)
        assert account.vm == {(day, code): amount for day, code, amount in vm}
        assert registers == balances(ledger, account=name)

"""What holds for any member's book."""

from collections import Counter, defaultdict
from unittest import mock

from hypothesis import given

from marginbook import Ledger
from marginbook.audit_pack.reperform import in_force
from tests.properties.firm import GROUPS, Firm
from tests.properties.model import Model
from tests.properties.outcome import POSTING, assert_as_modelled, balances, cells, cleared, figures
from tests.properties.test_any_market import examples, scratch
from tests.properties.world import ACCOUNTS, DAYS, LAST, key, randoms, write


@examples(3)
@given(randoms)
def test_every_figure_and_posting_equals_the_models(random):
    world = Firm(random, trades=40, busy_day=40)
    with scratch() as folder, cleared(folder / "a", world.rows()) as ledger:
        model = assert_as_modelled(ledger, world, LAST)
        assert Counter(cells(ledger, "postings", f"date {POSTING}")) == Counter(model.postings)


@examples(2)
@given(randoms)
def test_the_queries_for_large_days_give_the_models_figures_too(random):
    world = Firm(random, trades=40, busy_day=40)
    with (
        mock.patch("marginbook.domain.basics.netting.FEW_ROWS", 0),
        mock.patch("marginbook.domain.basics.netting.MANY_ROWS", 0),
        mock.patch("marginbook.domain.clearing.kernels.trade_totals.FEW_ROWS", 0),
        mock.patch("marginbook.domain.clearing.kernels.commission.FEW_ROWS", 0),
        mock.patch("marginbook.domain.clearing.kernels.movements.MANY_ROWS", 0),
        mock.patch("marginbook.domain.clearing.kernels.holders._MANY_ROWS", 0),
        mock.patch("marginbook.domain.basics.results.MANY_ROWS", 0),
        mock.patch("marginbook.infrastructure.bulk._MANY_ROWS", 0),
        mock.patch("marginbook.infrastructure.bulk._ROWS_AT_A_TIME", 10),
        mock.patch("marginbook.projections.sql.tables.MANY_POSTINGS", 0),
        scratch() as folder,
        cleared(folder / "a", world.rows()) as ledger,
    ):
        model = assert_as_modelled(ledger, world, LAST)
        assert Counter(cells(ledger, "postings", f"date {POSTING}")) == Counter(model.postings)


@examples(1)
@given(randoms)
def test_a_corrected_book_ends_as_a_right_one_and_explains_each_posting(random):
    world = Firm(random, trades=10)
    with scratch() as folder, cleared(folder / "a", world.rows()) as ledger:
        rows = []
        for table, another in (
            ("opening-positions", world.late_opening),
            ("opening-balances", world.opening_balance),
            ("transfers", world.transfer),
            ("margins", world.margin),
            ("cash", world.cash),
        ):
            gone = random.choice(world.tables()[table])
            del world.facts[key(table, gone)]
            rows.append((table, gone | {"action": "cancel"}))
            # A row under a key that stands is a correction, and any other comes late.
            for row in {key(table, row): row for row in (another(), another())}.values():
                if key(table, row) != key(table, gone):
                    world.add(table, row)
                    rows.append((table, row))
        ledger.import_files(*write(folder, rows), amend=True, reason="corrections")
        ledger.clear(LAST)
        assert_as_modelled(ledger, world, LAST)
        with cleared(folder / "fresh", world.rows()) as fresh:
            assert figures(ledger) == figures(fresh)
        assert ledger.verify().problem is None
        not_vm = [p for p in ledger.report("postings") if p["kind"] not in ("vm", "collateral")]
        for posting in random.sample(not_vm, 25):
            assert ledger.explain_posting(posting["entry"]).sections
        for day in random.sample(cells(ledger, "days", "date")[1:], 3):
            closing = ledger.explain(*day, random.choice(ACCOUNTS))
            assert "Closing balances" in [section.title for section in closing.sections]


@examples(2)
@given(randoms)
def test_a_ledger_opened_from_closing_reports_goes_on_as_the_full_history(random):
    """FX is left out: deals that have not settled are no part of an opening book."""
    world = Firm(random, trades=40)
    rows = [
        (t, row) for t, row in world.rows() if t != "trades" or row["instrument"] in world.futures
    ]
    day = random.choice([day for day in DAYS[2:12] if day.weekday() < 5])
    with scratch() as folder, cleared(folder / "full", rows) as full:
        day = max(cleared_day for (cleared_day,) in cells(full, "days", "date", end=day))
        closing = [folder / f"{name}.csv" for name in ("opening-positions", "opening-balances")]
        for path in closing:
            full.write_report(path.stem, path, "csv", end=day)
        market = (
            "prices",
            "fixings",
            "references",
            "calendar",
            "contracts",
            "accounts",
            "tariffs",
            "offsets",
            "haircuts",
        )
        later = [(table, row) for table, row in rows if table in market or row["date"] > str(day)]
        # An account has one opening balance, so one that is still to come enters as cash.
        later = [
            _as_cash(row) if table == "opening-balances" else (table, row) for table, row in later
        ]
        with Ledger(folder / "opened.db") as opened:
            opened.import_files(*closing, *write(folder, later))
            opened.clear(LAST)
            start = DAYS[DAYS.index(day) + 1]
            assert cells(opened, "vm", start=start) == cells(full, "vm", start=start)
            assert _members(balances(opened)) == _members(balances(full))


@examples(2)
@given(randoms)
def test_a_group_equals_the_sum_beneath_it(random):
    world = Firm(random, trades=40)
    with scratch() as folder, cleared(folder / "a", world.rows()) as ledger:
        (day,) = random.choice(cells(ledger, "days", "date")[3:])
        model, sums, under = Model(world.tables(), day), Counter(), defaultdict(set)
        for (account, _, currency), amount in model.balances.items():
            above = account
            while above := in_force(model.facts.rows("accounts", account=above), day).get("parent"):
                sums[above, currency] += amount
                under[above] |= {account} if amount else set()
        groups = cells(ledger, "groups", "account currency balance", end=day)
        assert {row[:2]: row[2] for row in groups if row[2]} == {k: v for k, v in sums.items() if v}
        assert sums
        for group in GROUPS:
            assert {key[0] for key in balances(ledger, end=day, under=group)} == under[group]


def _as_cash(opening):
    cash = {name: opening[name] for name in ("date", "account", "currency")}
    return "cash", cash | {"transfer_id": " ".join(cash.values()), "amount": opening["balance"]}


def _members(amounts):
    return {key: amount for key, amount in amounts.items() if key[0] not in ("CCP", "BANK")}

"""The steps that exercise options, pay their premiums, and record what a short one needs."""

from collections import Counter

import polars as pl

from marginbook.domain.basics.breach_details import figures
from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import table
from marginbook.domain.clearing.day import Day
from marginbook.domain.clearing.kernels.movements import of_contract
from marginbook.domain.clearing.steps.positions import deal_at_prices
from marginbook.domain.facts import Exercise
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import opening_changes, transfer_changes
from marginbook.domain.instruments.margins import margin_of_one
from marginbook.domain.instruments.options.exercise import outcome_of
from marginbook.domain.instruments.options.premium import paying, value_in_force
from marginbook.domain.postings import PREMIUM


def exercise_options(day: Day) -> None:
    """This comes after the day's trades, and before the future's own execution."""
    marks, rows = day.prices.marks, day.market.entries(Exercise, day.date)
    asked = {(row.fact.account, row.fact.instrument): row.fact.quantity for row in rows}
    expiring = {code for code, mark in marks.items() if mark.contract.option and mark.executes}
    if not (asked or expiring):
        return
    held = _held(day, expiring | {code for _, code in asked})
    outcomes, changes = [], []
    for (account, code), position in held.items():
        option = contract_on(day.market, code, day.date).option
        if option and position and (code in expiring or asked.get((account, code))):
            final = marks[option.underlying].settlement.price.value if code in expiring else None
            outcome = outcome_of(account, code, option, position, asked.get((account, code)), final)
            outcomes.append(outcome)
            changes += outcome.changes(option.right)
    day.exercises = table("exercises", outcomes)
    deal_at_prices(day, changes)
    breaches = [
        (account, "exercise", code, None, figures("over-exercised", size, held[account, code]))
        for (account, code), size in asked.items()
        if size > abs(held[account, code])
    ]
    day.breaches.append(table("breaches", breaches))


def _held(day: Day, codes: set[str]) -> Counter[tuple[str, str]]:
    """An opening of the day is what is left at its end, so it is not among these."""
    rows = day.vm.filter(pl.col("instrument").is_in(list(codes))).iter_rows()
    held = Counter({(account, code): position for account, code, position, _ in rows})
    for opening in opening_changes(day.market, day.date):
        if opening.instrument in codes:
            held[opening.account, opening.instrument] -= opening.quantity
    return held


def pay_premiums(day: Day) -> None:
    """One posting for each account and option. A transfer with a price pays as a trade would."""
    marks = day.prices.marks
    paid_for = {code: paying(m.valuation) for code, m in marks.items() if m.contract.pays_premium}
    if not paid_for:
        return
    moved = [
        (change.account, code, 0, change.quantity * paid_for[code].hundredths([price])[0])
        for change in transfer_changes(day.market, day.date)
        if (code := change.instrument) in paid_for and (price := change.price) is not None
    ]
    parts = day.traded.vm.filter(pl.col("instrument").is_in(list(paid_for))), table("vm", moved)
    if (sums := netted([part.drop("position") for part in parts])).height:
        amounts = sums.rename({"vm_hundredths": "amount_hundredths"})
        day.post_columns(PREMIUM, amounts.with_columns(currency=of_contract(day.marks, "currency")))


def record_options(day: Day) -> None:
    """Give each option in play the margin of one short, and a premium option its value."""
    market, rows = day.market, []
    for code in day.marks["instrument"]:
        if (contract := contract_on(market, code, day.date)).option:
            short = margin_of_one(market, code, day.date, is_short=True)
            value = value_in_force(market, code, day.date) if contract.pays_premium else None
            rows.append((code, *(to_hundredths(x.value) if x else 0 for x in (short, value))))
    day.options = table("options", rows)

"""The steps that post what rows of money say."""

from marginbook.domain.basics.money import to_hundredths
from marginbook.domain.clearing.day import Day
from marginbook.domain.facts import Cash, OpeningBalance
from marginbook.domain.facts.cells import CCP
from marginbook.domain.postings import CASH, FEE, OPENING, Amount, PostingKind


def post_opening_balances(day: Day) -> None:
    rows = (row.fact for row in day.market.entries(OpeningBalance, day.date))
    amounts = (Amount(row.account, row.currency, to_hundredths(row.balance)) for row in rows)
    day.post(OPENING, amounts)


def post_cash(day: Day) -> None:
    rows = [row.fact for row in day.market.entries(Cash, day.date)]
    for kind in (CASH, FEE):
        day.post(kind, (_amount(cash) for cash in rows if kind_of_cash(cash) is kind))


def kind_of_cash(cash: Cash) -> PostingKind:
    """Cash against the clearing house is a fee or a rebate."""
    return FEE if cash.counter_account == CCP else CASH


def _amount(cash: Cash) -> Amount:
    return Amount(
        cash.account,
        cash.currency,
        to_hundredths(cash.amount),
        transfer_id=cash.transfer_id,
        counter_account=None if cash.counter_account == CCP else cash.counter_account,
    )

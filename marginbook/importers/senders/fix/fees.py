"""A side's commission and other fees, as the one fee that a trade can have."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain, rounded
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.tags import ASK_SENDER, Tags
from marginbook.importers.senders.fix.warnings import Advice, Warnings
from marginbook.importers.spellings import words

# For an amount's tag: the tag of its basis, the value for "in all", and the tag of its currency.
_FORMS = {
    tag.COMMISSION: (tag.COMM_TYPE, "3", tag.COMM_CURRENCY),
    tag.MISC_FEE_AMT: (tag.MISC_FEE_BASIS, "0", tag.MISC_FEE_CURR),
    tag.COMMISSION_AMOUNT: (tag.COMMISSION_BASIS, "3", tag.COMMISSION_CURRENCY),
}
_PER_UNIT, _PER_CONTRACT = "1", "8"
_UNREAD = (tag.COMM_RATE, tag.MISC_FEE_RATE, tag.COMMISSION_RATE, tag.ALLOC_COMMISSION_AMOUNT)
_CHARGES = frozenset((*_FORMS, *_UNREAD))
_NO_MONEY = ("GBp", "GBX", "USd", "USX", "ZAc", "ZAC", "PCT", "PNT", "PTS", "XXX")

_Fee = tuple[Decimal, str | None]


def charge_in(message: Tags, among: Collection[int] = _CHARGES) -> str | None:
    """The first field that speaks of a fee other than zero."""
    charges = (field for field in message.fields if field[0] in among)
    return next((f"{number}={text[:80]}" for number, text in charges if text.strip("0. ")), None)


def fee_of(
    side: Tags, quantity: Decimal, usual_currency: str | None, warnings: Warnings
) -> tuple[Decimal | None, str | None]:
    """The fee and its currency. One that cannot be worked out stops no trade: it is a warning."""
    try:
        others = side.group(tag.NO_MISC_FEES, tag.MISC_FEE_AMT)
        fees = [
            *_commissions(side, quantity, warnings),
            *_fees(side, others, tag.MISC_FEE_AMT, quantity),
        ]
        if len({currency or usual_currency for _, currency in fees}) > 1:
            raise RuleError("their currencies differ", ASK_SENDER)
        if not fees and (unread := charge_in(side, _UNREAD)):
            raise RuleError(f"{unread} is not read", ASK_SENDER)
    except RuleError as error:
        warnings[f"its fees are left out, since {error.problem}"] = Advice.BOOK_FEE_AS_CASH
        return None, None
    if not fees:
        return None, None
    if (fee := rounded(_total(fees), 2)) != _total(fees):
        warnings[f"its fee of {plain(_total(fees))} is booked as {fee}"] = Advice.RECONCILE_FEES
    return fee, next(filter(None, (currency for _, currency in fees)), None)


def split(fee: Decimal | None, weights: Sequence[Decimal]) -> list[Decimal | None]:
    """The fee's parts, in proportion. Each is a difference of running totals, so they add up."""
    if fee is None:
        return [None] * len(weights)
    totals = [rounded(fee * weight / sum(weights), 2) for weight in accumulate(weights)]
    return [due - paid for paid, due in pairwise([Decimal(0), *totals])]


def _total(fees: Iterable[_Fee]) -> Decimal:
    return sum((amount for amount, _ in fees), Decimal(0))


def _commissions(side: Tags, quantity: Decimal, warnings: Warnings) -> list[_Fee]:
    """The group 2639 is another way to give Commission (12), so the two are never added."""
    single = list(_fees(side, [side], tag.COMMISSION, quantity))
    try:
        entries = side.group(tag.NO_COMMISSIONS, tag.COMMISSION_AMOUNT)
        parts = list(_fees(side, entries, tag.COMMISSION_AMOUNT, quantity))
        if single and parts and _total(single) != _total(parts):
            raise RuleError(f"they do not add up to {side.quoted(tag.COMMISSION)}", ASK_SENDER)
    except RuleError as error:
        problem = f"its commissions (2639) are left out, since {error.problem}"
        warnings[problem] = Advice.BOOK_FEE_AS_CASH
        return single
    return single or parts


def _fees(side: Tags, entries: list[Tags], amount_tag: int, quantity: Decimal) -> Iterator[_Fee]:
    basis_tag, in_all, currency_tag = _FORMS[amount_tag]
    for entry in entries:
        if not (amount := entry.number(amount_tag)):
            continue
        basis = entry.get(basis_tag, in_all)
        if amount_tag == tag.COMMISSION_AMOUNT:
            # Its rate has a tag of its own. Where that is missing, the amount may be the rate.
            if basis != in_all and tag.COMMISSION_RATE not in entry:
                problem = f"with {entry.quoted(basis_tag)} and no rate (2646), 2640 may be the rate"
                raise RuleError(problem, ASK_SENDER)
        elif basis == _PER_UNIT:
            amount *= quantity
        elif basis == _PER_CONTRACT and amount_tag == tag.COMMISSION:
            amount = amount * quantity / _units_in_a_contract(side)
        elif basis != in_all:
            problem = f"{entry.quoted(basis_tag)} gives a rate, and not an amount"
            raise RuleError(problem, ASK_SENDER)
        yield amount, words.currency(entry.get(currency_tag, "")) or _deal_currency(side)


def _units_in_a_contract(side: Tags) -> Decimal:
    if side.get(tag.QTY_TYPE) != "0":
        return Decimal(1)
    if (multiplier := side.number(tag.CONTRACT_MULTIPLIER)) and multiplier > 0:
        return multiplier
    raise RuleError(
        "13=8 is for a contract, and no tag 231 says how many units that is", ASK_SENDER
    )


def _deal_currency(side: Tags) -> str | None:
    """A price may be quoted in points or in cents, and that does not say what a fee is in."""
    given = side.get(tag.SIDE_CURRENCY) or side.get(tag.CURRENCY)
    if given and (given in _NO_MONEY or not re.fullmatch("[A-Z]{3}", words.currency(given))):
        raise RuleError(f"they name no currency, and {given[:80]} (15) is not one", ASK_SENDER)
    return words.currency(given) if given else None

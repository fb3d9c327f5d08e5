"""A side's commission and other fees, as the one fee that a trade can have."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain, rounded
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.tags import ASK_SENDER, Tags
from marginbook.importers.senders.fix.warnings import Advice, Warnings
from marginbook.importers.spellings import words

# For an amount's tag: the tag of its basis, the values for "in all" and for "each", its currency.
_FORMS = {
    tag.COMMISSION: (tag.COMM_TYPE, "3", ("1", "8"), tag.COMM_CURRENCY),
    tag.MISC_FEE_AMT: (tag.MISC_FEE_BASIS, "0", ("1",), tag.MISC_FEE_CURR),
}


def fee_of(
    side: Tags, quantity: Decimal, usual_currency: str | None, warnings: Warnings
) -> tuple[Decimal | None, str | None]:
    """The fee and its currency. One that cannot be worked out stops no trade: it is a warning."""
    try:
        fees = list(_fees(side, quantity))
        if len({currency or usual_currency for _, currency in fees}) > 1:
            raise RuleError("their currencies differ", ASK_SENDER)
    except RuleError as error:
        warnings[f"its fees are left out, since {error.problem}"] = Advice.BOOK_FEE_AS_CASH
        return None, None
    if not fees:
        return None, None
    total = sum((amount for amount, _ in fees), Decimal(0))
    if (fee := rounded(total, 2)) != total:
        warnings[f"its fee of {plain(total)} is booked as {fee}"] = Advice.RECONCILE_FEES
    return fee, next(filter(None, (currency for _, currency in fees)), None)


def split(fee: Decimal | None, weights: Sequence[Decimal]) -> list[Decimal | None]:
    """The fee's parts, in proportion. Each is a difference of running totals, so they add up."""
    if fee is None:
        return [None] * len(weights)
    totals = [rounded(fee * weight / sum(weights), 2) for weight in accumulate(weights)]
    return [due - paid for paid, due in pairwise([Decimal(0), *totals])]


def _fees(side: Tags, quantity: Decimal) -> Iterator[tuple[Decimal, str | None]]:
    others = side.group(tag.NO_MISC_FEES, tag.MISC_FEE_AMT)
    entries = [(side, tag.COMMISSION), *((other, tag.MISC_FEE_AMT) for other in others)]
    for entry, amount_tag in entries:
        basis, in_all, each, currency = _FORMS[amount_tag]
        if not (amount := entry.number(amount_tag)):
            continue
        if entry.get(basis) in each:
            amount *= quantity
        elif entry.get(basis, in_all) != in_all:
            raise RuleError(f"{entry.quoted(basis)} gives a rate, and not an amount", ASK_SENDER)
        yield amount, words.currency(entry.get(currency, "")) or None

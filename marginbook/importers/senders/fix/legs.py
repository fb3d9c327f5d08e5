"""A spread's report, turned into a report of each of its legs."""

from decimal import Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.fees import fee_of, split
from marginbook.importers.senders.fix.fills import direction_of, quantity_of
from marginbook.importers.senders.fix.tags import ASK_SENDER, Tags
from marginbook.importers.senders.fix.warnings import Warnings

# A leg's tag, and the tag that means the same in the report of a single fill.
_AS_SINGLE = {
    tag.LEG_SYMBOL: tag.SYMBOL,
    tag.LEG_SECURITY_ID: tag.SECURITY_ID,
    tag.LEG_SECURITY_DESC: tag.SECURITY_DESC,
    tag.LEG_SECURITY_TYPE: tag.SECURITY_TYPE,
    tag.LEG_MATURITY_MONTH_YEAR: tag.MATURITY_MONTH_YEAR,
    tag.LEG_MATURITY_DATE: tag.MATURITY_DATE,
    tag.LEG_STRIKE_PRICE: tag.STRIKE_PRICE,
    tag.LEG_CFI_CODE: tag.CFI_CODE,
    tag.LEG_SETTL_DATE: tag.SETTL_DATE,
}
_OF_THE_SPREAD = {
    *_AS_SINGLE.values(),
    *(tag.SIDE, tag.LAST_PX, tag.LAST_QTY, tag.SIDE_LAST_QTY, tag.PRICE_TYPE, tag.GROSS_TRADE_AMT),
    *tag.OF_FEES,
}
_WITH_LEGS = "Import it with the reports of its legs (442=2)"
_SIGNS = {"buy": 1, "sell": -1}


def legs_of(side: Tags, two_sided: bool, warnings: Warnings) -> list[Tags]:
    """Each leg, as if it had a report of its own. The spread's fee is shared by quantity."""
    legs = side.group(tag.NO_LEGS, tag.LEG_SYMBOL, tag.LEG_SECURITY_ID)
    if tag.NO_LEG_ALLOCS in side:
        raise RuleError("its legs have allocations of their own (670)", ASK_SENDER)
    spreads = quantity_of(side)
    quantities = [_quantity(leg, side, spreads) for leg in legs]
    signs = [_SIGNS[direction_of(leg, tag.LEG_SIDE)] for leg in legs]
    prices = [_price(leg) for leg in legs]
    if side.get(tag.SIDE) == "C":  # opposite
        turn = -1
    elif side.get(tag.SIDE) == "B" or direction_of(side) == "buy":  # B is "as defined"
        turn = 1
    else:
        paid = sum(s * q * p for s, q, p in zip(signs, quantities, prices, strict=True))
        turn = -1 if two_sided else _sellers_turn(side, paid / spreads)
    fee, currency = fee_of(side, spreads, None, warnings)
    shared = side.without(_OF_THE_SPREAD)
    return [
        Tags(
            [
                *((new, leg[old]) for old, new in _AS_SINGLE.items() if old in leg),
                (tag.SIDE, "1" if sign * turn > 0 else "2"),
                (tag.LAST_QTY, plain(quantity)),
                (tag.LAST_PX, plain(price)),
                (tag.COMMISSION, plain(part) if part else ""),
                (tag.COMM_CURRENCY, currency or ""),
                *shared,
            ]
        )
        for leg, sign, quantity, price, part in zip(
            legs, signs, quantities, prices, split(fee, quantities), strict=True
        )
    ]


def _sellers_turn(side: Tags, paid: Decimal) -> int:
    """Venues give a seller either its own legs or the buyer's. The spread's price shows which."""
    price = side.number(tag.LAST_PX)
    if not price or abs(price) != abs(paid):
        problem = "its prices do not show whether its legs' sides (624) are the seller's own"
        raise RuleError(problem, _WITH_LEGS)
    return -1 if paid == price else 1


def _quantity(leg: Tags, side: Tags, spreads: Decimal) -> Decimal:
    ratio, ordered = leg.number(tag.LEG_RATIO_QTY), leg.number(tag.LEG_QTY)
    quantities = {leg.number(tag.LEG_LAST_QTY)}
    if tag.LEG_LAST_QTY not in leg:
        # Where only part of the order is filled, LegQty may be what was ordered.
        whole = side.number(tag.ORDER_QTY) in (None, spreads)
        quantities = {ratio and ratio * spreads, ordered if whole else None}
    match [quantity for quantity in quantities if quantity is not None]:
        case [quantity] if quantity > 0:
            return quantity
    raise RuleError("a leg does not give one filled quantity (1418, 623 or 687)", ASK_SENDER)


def _price(leg: Tags) -> Decimal:
    price = leg.number(tag.LEG_LAST_PX if tag.LEG_LAST_PX in leg else tag.LEG_PRICE)
    if price is None:
        raise RuleError("a leg has no price (637)", _WITH_LEGS)
    return price

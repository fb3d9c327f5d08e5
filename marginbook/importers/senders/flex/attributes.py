"""What the attributes of an element of Interactive Brokers' Flex XML say."""

import re
from collections.abc import Mapping
from decimal import Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import cells
from marginbook.domain.instruments.futures.codes import MONTH_LETTERS, long_code, named_month

Attributes = Mapping[str, str]

# Each is read, or is an identifier, a description, or a figure that follows from those read.
_KNOWN = """
    accountId acctAlias model currency fxRateToBase assetCategory subCategory levelOfDetail
    symbol description conid securityID securityIDType cusip isin figi sedol listingExchange
    underlyingConid underlyingSymbol underlyingSecurityID underlyingListingExchange issuer
    issuerCountryCode multiplier expiry principalAdjustFactor serialNumber deliveryType
    commodityType fineness weight
    tradeID ibExecID execID extExecID transactionID ibOrderID orderID brokerageOrderID exchOrderId
    orderReference volatilityOrderLink relatedTradeID relatedTransactionID positionActionID blockID
    rfqID rtn clearingFirmID traderID isAPIOrder orderType orderTime exchange initialInvestment
    reportDate tradeDate tradeTime dateTime settleDate settleDateTarget transactionType buySell
    openCloseIndicator notes code quantity tradePrice price tradeMoney amount proceeds netCash
    netCashInBase netCashWithBillable closePrice cost fifoPnlRealized capitalGainsPnl fxPnl mtmPnl
    origTradeID origTradeDate origTradePrice origOrderID origTransactionID
    ibCommission ibCommissionCurrency commission commissionCurrency taxes tax
    brokerExecutionCommission brokerClearingCommission thirdPartyExecutionCommission
    thirdPartyClearingCommission thirdPartyRegulatoryCommission otherCommission
    openDateTime holdingPeriodDateTime whenRealized whenReopened vestingDate
    type clientReference actionID availableForTradingDate exDate dividendType
    position side markPrice positionValue positionValueInBase openPrice costBasisPrice
    costBasisMoney percentOfNAV fifoPnlUnrealized unrealizedCapitalGainsPnl unrealizedlFxPnl
    originatingOrderID originatingTransactionID
"""
_KNOWN_NAMES = frozenset(_KNOWN.split())
# IB fills these with a zero where they do not apply.
_IDLE = "strike accruedInt changeInPrice changeInQuantity salesTax otherTax tradeCharge"
_IDLE_NAMES = frozenset(_IDLE.split())
_SHORT_SYMBOL = re.compile(rf"([0-9A-Z]+)([{MONTH_LETTERS}])([0-9]{{1,2}})")
_DATED_SYMBOL = re.compile(r"(\w+) +(20[0-9]{2})(0[1-9]|1[0-2])[0-9]{2} M")
_YEAR_FIRST = re.compile(r"(20[0-9]{2})-?(0[1-9]|1[0-2])-?([0-9]{2})")
_YEAR_LAST = re.compile(r"[0-9]+[/-]\w+[/-](?:20)?([0-9]{2})")
_MOMENT = re.compile(r"(.*?)[;, T]*([0-9]{2}):?([0-9]{2}):?([0-9]{2})(?: ([A-Z]{3,4}))?")
_OFFSETS = {"EST": "-05:00", "EDT": "-04:00"}


def first(attributes: Attributes, *names: str) -> str:
    """An activity statement and a trade confirmation have different names for one thing."""
    return next(filter(None, map(attributes.get, names)), "")


def level(given: Attributes) -> str:
    """Its level of detail, or the name of an element that has none, in one spelling."""
    return given["levelOfDetail"].upper().replace("_", "")


def number(given: Attributes, *names: str) -> Decimal:
    name = next((name for name in names if name in given), None)
    try:
        return cells.number(given[name]) if name else Decimal()
    except RuleError as error:
        raise RuleError(error.problem, error.remedy, name) from None


def unknown(attributes: Attributes) -> dict[str, str]:
    return {
        name: value
        for name, value in attributes.items()
        if name not in _KNOWN_NAMES and (name not in _IDLE_NAMES or value.strip("0."))
    }


def day_and_clock(text: str) -> tuple[str, str]:
    """The query chooses how the two are written and what parts them. A zone is seldom given."""
    match = _MOMENT.fullmatch(text)
    if not match or len(match[1]) in range(1, 8):
        return text, ""
    zone = match[5] or ""
    return match[1], ":".join(match.group(2, 3, 4)) + _OFFSETS.get(zone, zone and f" {zone}")


def has_expired(attributes: Attributes) -> bool:
    days = first(attributes, "tradeDate"), first(attributes, "expiry")
    is_in_order = all(map(_YEAR_FIRST.fullmatch, days))
    return all(days) and (days[0] >= days[1] if is_in_order else days[0] == days[1])


def contract(attributes: Attributes) -> str:
    """The full code, and then IB's symbol, under which a ledger may list the contract instead.

    The symbol says most: DAX 15MAR24 describes contracts of three sizes, and crude oil for March
    expires in February.
    """
    symbol, description = first(attributes, "symbol"), first(attributes, "description")
    year = _year(first(attributes, "expiry", "tradeDate", "reportDate", "dateTime"))
    if year and (match := _SHORT_SYMBOL.fullmatch(symbol)):
        year += (int(match[3]) - year + 1) % 10 ** len(match[3]) - 1
        code = long_code(match[1], year, MONTH_LETTERS.index(match[2]) + 1)
    elif match := _DATED_SYMBOL.fullmatch(symbol):
        code = long_code(match[1], int(match[2]), int(match[3]))
    elif named := named_month(symbol):
        code = named.code
    elif named_month(description):
        code = description
    else:
        return symbol
    # A symbol with no digit names no month, and would net one month with another.
    return f"{code} = {symbol}" if re.search("[0-9]", symbol) else code


def _year(text: str) -> int | None:
    if match := _YEAR_FIRST.match(text):
        return int(match[1])
    match = _YEAR_LAST.match(text)
    return 2000 + int(match[1]) if match else None

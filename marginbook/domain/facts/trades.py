"""A trade, in a future or in FX."""

from dataclasses import dataclass
from typing import Annotated

from marginbook.domain.facts import cells
from marginbook.domain.facts.fact import Fact


@dataclass(frozen=True, slots=True, kw_only=True)
class Trade(Fact):
    """A trade between `buyer` and `seller`, or between `account` and the CCP.

    `date` is the trading day, and may be left to follow from `time`. `quantity` is needed unless
    `action` is "cancel"; an FX trade may give `units` of the lot currency instead, and its
    `amount` is checked, not booked. `action` "new" books a trade that looks like an earlier one.
    `replaces` is the id of a trade that this one corrects. `fee` is that of `account`, and a
    negative fee is a rebate. `own_commission` is the firm's, and beats any tariff.
    """

    TABLE = "trades"
    KEY = ("source", "instrument", "date", "trade_id")

    trade_id: cells.Name
    date: cells.Day | None = None
    instrument: cells.Name
    quantity: cells.Quantity | None = None
    price: cells.Number | None = None
    buyer: cells.Party | None = None
    seller: cells.Party | None = None
    account: cells.Account | None = None
    side: cells.Side | None = None
    time: cells.Moment | None = None
    mode: cells.Mode | None = None
    base_rate: cells.Positive | None = None
    value_date: cells.Day | None = None
    source: cells.Name | None = None
    action: Annotated[str, cells.one_of("cancel", "new")] | None = None
    replaces: cells.Name | None = None
    fee: cells.Amount | None = None
    buyer_fee: cells.Amount | None = None
    seller_fee: cells.Amount | None = None
    fee_currency: cells.Currency | None = None
    units: cells.Positive | None = None
    amount: cells.Number | None = None
    own_commission: cells.Amount | None = None

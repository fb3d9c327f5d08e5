"""Positions and indicative VM before the day is cleared."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal

from marginbook.domain.basics.calendars import ONE_DAY
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.futures.contracts import contract_on
from marginbook.domain.futures.marks import cap_on, tick_value_on
from marginbook.domain.futures.vm import Valuation
from marginbook.domain.market.derived import if_known
from marginbook.projections.explanations.holding import (
    Line,
    account_trades,
    carried_lines,
    carried_position,
    price_lines,
    total_vm,
)
from marginbook.projections.view import View


@dataclass(frozen=True, slots=True, kw_only=True)
class IndicativeVM:
    """The VM that has accrued since the last clearing, if `date` were to settle at a price.

    `tick_value` is that of `tick_value_date`: the day before, while the day's own is not known.
    """

    date: dt.date
    position: int
    vm: Decimal
    currency: str
    tick_value: Decimal
    tick_value_date: dt.date


def live_position(view: View, account: str, code: str) -> int:
    contract_on(view.market, code)
    first, days = _uncleared(view, code)
    traded = sum(line.quantity for line in _trade_lines(view, days, account, code))
    position = carried_position(view, first, account, code) + traded
    if view.standing.reopened_from and position:
        through = view.standing.cleared_through or dt.date.min
        return 0 if contract_on(view.market, code).dates().execution_day <= through else position
    return position


def indicative_vm(view: View, account: str, code: str, price: Decimal) -> IndicativeVM:
    market = view.market
    if view.standing.reopened_from:
        raise UsageError("An amendment is waiting to be restated. Run `clear` first.")
    first, days = _uncleared(view, code)
    if not days and not view.standing.days:
        raise UsageError(f"{code} has no trade yet, so there is no day to value it on.")
    next_clearing = contract_on(market, code).calendar.on_or_after(
        first if first > dt.date.min else days[0]
    )
    day = max([next_clearing, *days])
    contract = contract_on(market, code, day)
    lines = carried_lines(market, next_clearing, code, carried_position(view, first, account, code))
    lines += _trade_lines(view, days, account, code)

    # Where W comes with each day's price, yesterday's is nearer than the listing's.
    eve = contract.calendar.before(day)
    today, yesterday = (market.price(code, d) for d in (day, eve))
    awaited = yesterday and yesterday.fact.tick_value and not (today and today.fact.tick_value)
    known = not awaited and if_known(tick_value_on, market, contract, day) is not None
    valued_on = day if known or not if_known(tick_value_on, market, contract, eve) else eve
    tick_value = tick_value_on(market, contract, valued_on)[0].value
    cap = cap_on(market, contract, day)
    if contract.terms.tick is None:
        raise UsageError(f"The listing of {code} gives no tick.")
    valuation = Valuation(
        contract.terms.formula, price, contract.terms.tick, tick_value, cap.value if cap else None
    )
    return IndicativeVM(
        date=day,
        position=sum(line.quantity for line in lines),
        vm=total_vm(valuation, lines),
        currency=contract.terms.currency,
        tick_value=tick_value,
        tick_value_date=valued_on,
    )


def _uncleared(view: View, code: str) -> tuple[dt.date, list[dt.date]]:
    """The first day whose clearing is still to come, and the contract's trade days from then."""
    through = view.standing.cleared_through
    first = view.standing.reopened_from or (through + ONE_DAY if through else dt.date.min)
    later = sorted(day for day in view.market.trade_days if day >= first)
    return first, [day for day in later if code in view.market.traded(day)]


def _trade_lines(view: View, days: list[dt.date], account: str, code: str) -> list[Line]:
    frames = (account_trades(view.market, day, code, account) for day in days)
    return [line for trades in frames for line in price_lines(trades, account)]

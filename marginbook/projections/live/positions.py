"""Positions and indicative VM before the day is cleared."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import ZERO
from marginbook.domain.instruments.futures.contracts import Contract, contract_on
from marginbook.domain.instruments.futures.marks import (
    cap_on,
    mark_contract,
    tick_value_on,
    valuation_at,
)
from marginbook.domain.instruments.futures.settlement import previous_price, price_in_force
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.domain.instruments.instrument import Holding
from marginbook.domain.market.derived import Derived, if_known
from marginbook.domain.market.market import Market
from marginbook.projections.live.uncleared import Move, Uncleared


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


class _Carried(NamedTuple):
    """Contracts that are held from a settlement price, or that were transferred at their own."""

    position: int
    price: Decimal
    is_carried: bool = True

    def vm(self, valuation: Valuation) -> Decimal:
        return self.position * valuation.vm(self.price, carried=self.is_carried)


_Line = _Carried | Holding
# The functions below count the openings and transfers dated up to `through`.
ALL = dt.date.max


def live_position(log: Uncleared, account: str, code: str, through: dt.date = ALL) -> int:
    position = log.cleared().positions(account).get(code, 0)
    position += sum(tally.position(account, code) for _, tally in log.tallies())
    moves = log.transfers(account, through) + log.openings(account, through)
    position += sum(move.quantity for move in moves if move.instrument == code)
    if position and log.clearing.reopened_from:
        cleared = log.clearing.cleared_through or dt.date.min
        return 0 if log.contract(code).dates().execution_day <= cleared else position
    return position


def check_restated(log: Uncleared) -> None:
    if log.clearing.reopened_from:
        raise UsageError("An amendment is waiting to be restated. Run `clear` first.")


def valuation_day(log: Uncleared, account: str, code: str, through: dt.date = ALL) -> dt.date:
    """The contract's next clearing, or the last uncleared day on which it changed hands."""
    days = [day for day, tally in log.tallies() if tally.has(code)]
    if log.clearing.days:
        days.append(log.remember(_open_day, code, log.first))
    for opening in log.openings(account, through):
        if opening.instrument == code:
            days.append(log.remember(_day_after_opening, code, opening.date))
    transfers = [move for move in log.transfers(account, through) if move.instrument == code]
    days += [log.remember(_open_day, code, t.date) for t in transfers if _moved_at(log, t)]
    if not (days or transfers):
        raise UsageError(f"{code} has no trade yet, so there is no day to value it on.")
    return max(days) if days else min(transfer.date for transfer in transfers)


def _moved_at(log: Uncleared, transfer: Move) -> Derived | None:
    """The transfer's price. One that is dated ahead has none yet, and so no VM."""
    if transfer.price is not None:
        return Derived(transfer.price, ())
    return if_known(previous_price, log.market, transfer.instrument, transfer.date)


def indicative_vm(
    log: Uncleared, account: str, code: str, price: Decimal, day: dt.date, through: dt.date = ALL
) -> IndicativeVM:
    valuation = live_valuation(log, code, price, day)
    tick_value, valued_on, _ = log.remember(_terms, code, day)
    return IndicativeVM(
        date=day,
        position=live_position(log, account, code, through),
        vm=accrued(log, code, _lines(log, account, code, day, through), valuation, day),
        currency=log.contract(code, day).terms.currency,
        tick_value=tick_value,
        tick_value_date=valued_on,
    )


def live_valuation(log: Uncleared, code: str, price: Decimal, day: dt.date) -> Valuation:
    contract = log.contract(code, day)
    if contract.terms.tick is None:
        raise UsageError(f"The listing of {code} gives no tick.")
    tick_value, _, cap = log.remember(_terms, code, day)
    return valuation_at(log.market, contract, day, price, tick_value, cap)


def tick_value_date(log: Uncleared, code: str, day: dt.date) -> dt.date:
    return log.remember(_terms, code, day)[1]


def accrued(
    log: Uncleared,
    code: str,
    dated: Iterable[tuple[dt.date, _Line]],
    valuation: Valuation,
    day: dt.date,
) -> Decimal:
    """The lines' VM. Earlier days that wait to be cleared are marked, if they lack nothing."""
    arriving = sorted(dated, key=lambda line: line[0], reverse=True)
    vm, lines = ZERO, []
    for earlier in days_from(arriving[-1][0], day - ONE_DAY) if arriving else ():
        while arriving and arriving[-1][0] <= earlier:
            lines.append(arriving.pop()[1])
        if marked := _marked(log, code, earlier):
            vm += _total(marked, lines)
            lines = [_Carried(sum(line.position for line in lines), marked.price)]
    lines += (line for _, line in arriving)
    return vm + _total(valuation, lines)


def _lines(
    log: Uncleared, account: str, code: str, last: dt.date, through: dt.date
) -> Iterator[tuple[dt.date, _Line]]:
    """The account's lines in the contract, each with the first day on which it takes VM."""
    if carried := log.cleared().positions(account).get(code, 0):
        day = log.remember(_open_day, code, log.first)
        yield day, _Carried(carried, log.remember(previous_price, code, day).value)
    for transfer in log.transfers(account, through):
        if transfer.instrument == code and (moved_at := _moved_at(log, transfer)):
            yield transfer.date, _Carried(transfer.quantity, moved_at.value, transfer.price is None)
    for opening in log.openings(account, through):
        if opening.instrument == code and opening.date < last:
            price = price_in_force(log.market, code, opening.date).value
            yield opening.date + ONE_DAY, _Carried(opening.quantity, price)
    for day, tally in log.tallies():
        yield from ((day, held) for held in tally.holdings(account, code))


def _total(valuation: Valuation, lines: list[_Line]) -> Decimal:
    return sum((line.vm(valuation) for line in lines), ZERO)


def is_priced_by_trades(contract: Contract) -> bool:
    """Whether its price can follow from the day's trades, and so must not be remembered."""
    return contract.terms.final_price == "weighted-mean" or bool(contract.termination)


def _marked(log: Uncleared, code: str, day: dt.date) -> Valuation | None:
    if is_priced_by_trades(log.contract(code, day)):
        return _known_valuation(log.market, code, day)
    return log.remember(_known_valuation, code, day)


def _known_valuation(market: Market, code: str, day: dt.date) -> Valuation | None:
    contract = contract_on(market, code, day)
    mark = if_known(mark_contract, market, contract, day) if contract.clears_on(day) else None
    return mark.valuation if mark else None


def _open_day(market: Market, code: str, day: dt.date) -> dt.date:
    return contract_on(market, code).calendar.on_or_after(day)


def _day_after_opening(market: Market, code: str, day: dt.date) -> dt.date:
    """An opening is held from the end of its day, so any further price is a later day's."""
    contract = contract_on(market, code)
    price = if_known(price_in_force, market, code, day)
    goes_on = price is not None and day < contract.dates().execution_day
    return contract.calendar.after(day) if goes_on else day


def _terms(market: Market, code: str, day: dt.date) -> tuple[Decimal, dt.date, Derived | None]:
    """The tick value, the day that it is of, and the cap."""
    contract = contract_on(market, code, day)
    # Where W comes with each day's price, yesterday's is nearer than the listing's.
    eve = contract.calendar.before(day)
    today, yesterday = (market.price(code, d) for d in (day, eve))
    awaited = yesterday and yesterday.fact.tick_value and not (today and today.fact.tick_value)
    known = not awaited and if_known(tick_value_on, market, contract, day) is not None
    valued_on = day if known or not if_known(tick_value_on, market, contract, eve) else eve
    tick_value = tick_value_on(market, contract, valued_on)[0].value
    return tick_value, valued_on, cap_on(market, contract, day)

"""Which exchange rate applies on a day, by each source's own rule."""

import datetime as dt
from typing import NoReturn

from marginbook.domain.basics.calendars import ONE_DAY, days_from
from marginbook.domain.basics.money import plain, rounded
from marginbook.domain.facts import Fixing
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.market.derived import Derived, raise_missing
from marginbook.domain.market.market import Market

CBR_USUAL_PUBLICATION = dt.time(18, 0)
CBR_CUT_OFF = dt.time(18, 30)
# A rate is published at most a New Year break before its date.
CBR_LONGEST_NOTICE = 14 * ONE_DAY
_SEARCHED_FOR_A_STALE_RATE = 60 * ONE_DAY


def rate_on(market: Market, source: str, pair: str, day: dt.date) -> Derived:
    rule = {"MOEX": _moex_rate, "CBR": _cbr_rate_in_force, "NBU": _nbu_rate}[source]
    return rule(market, pair, day)


def rate_dated(market: Market, source: str, pair: str, day: dt.date) -> Derived:
    fixing = market.fixing(source, pair, day) or _no_rate(source, pair, day)
    return _unit_rate(fixing, "dated that day")


def _moex_rate(market: Market, pair: str, day: dt.date) -> Derived:
    sourced = market.fixing("MOEX", pair, day) or _no_rate("MOEX", pair, day)
    fixing, rate = sourced.fact, _unit_rate(sourced, "the indicative rate dated that day")
    if fixing.lower is not None and fixing.rate < fixing.lower:
        bound = fixing.lower / (fixing.nominal or 1)
        return rate.then(bound, f"it is below the band, so the lower bound holds: {plain(bound)}")
    if fixing.upper is not None and fixing.rate > fixing.upper:
        bound = fixing.upper / (fixing.nominal or 1)
        return rate.then(bound, f"it is above the band, so the upper bound holds: {plain(bound)}")
    return rate.then(rate.value, "it is within the band") if fixing.lower or fixing.upper else rate


def _nbu_rate(market: Market, pair: str, day: dt.date) -> Derived:
    if interbank := market.fixing("NBU_INTERBANK", pair, day):
        rate = _unit_rate(interbank, "the 16:00 interbank rate dated that day")
    else:
        remark = " (or, failing that, the official NBU rate)"
        official = market.fixing("NBU", pair, day) or _no_rate("NBU_INTERBANK", pair, day, remark)
        rate = _unit_rate(
            official, "the official rate, as a fallback: no interbank rate is recorded"
        )
    value = rounded(rate.value, 4)
    return rate.then(value, f"Round({plain(rate.value)}, 4) = {value}")


def _cbr_rate_in_force(market: Market, pair: str, day: dt.date) -> Derived:
    # The Bank sets a rate each working day, dated the next calendar day.
    due = market.calendar("RUB").before(day) + ONE_DAY
    for dated in reversed(list(days_from(due - _SEARCHED_FOR_A_STALE_RATE, day))):
        if fixing := market.fixing("CBR", pair, dated):
            if dated >= due:
                return _unit_rate(fixing, "the rate in force that day")
            _no_rate("CBR", pair, due, f", in force on {day}; the one dated {dated} is stale")
    return _no_rate("CBR", pair, due, f", in force on {day}")


def cbr_rate_published_by(market: Market, pair: str, day: dt.date) -> Derived:
    """The last rate published by 18:30 Moscow time on `day`: normally the next day's."""
    if market.calendar("RUB").is_open(day) and not market.fixing("CBR", pair, day + ONE_DAY):
        _no_rate("CBR", pair, day + ONE_DAY, f", which the Bank publishes on {day}")
    cut_off = dt.datetime.combine(day, CBR_CUT_OFF)
    too_late: list[Sourced[Fixing]] = []
    for dated in reversed(list(days_from(day + ONE_DAY, day + CBR_LONGEST_NOTICE))):
        fixing = market.fixing("CBR", pair, dated)
        if fixing and publication(fixing.fact) <= cut_off:
            return _unit_rate(fixing, f"the last one published by 18:30 on {day}")
        if fixing and dated == day + ONE_DAY:
            too_late.append(fixing)
    rate = _cbr_rate_in_force(market, pair, day)
    steps = [f"the rate dated {f.fact.date} came after 18:30: {f.fact.published}" for f in too_late]
    return Derived(rate.value, (*steps, *rate.steps), (*too_late, *rate.inputs))


def publication(fixing: Fixing) -> dt.datetime:
    if isinstance(fixing.published, dt.datetime):
        return fixing.published
    return dt.datetime.combine(fixing.date - ONE_DAY, CBR_USUAL_PUBLICATION)


def _unit_rate(sourced: Sourced[Fixing], why: str) -> Derived:
    fixing = sourced.fact
    value = fixing.rate / (fixing.nominal or 1)
    division = f"{plain(fixing.rate)} / {fixing.nominal} = " if value != fixing.rate else ""
    step = f"{fixing.source} {fixing.pair} of {fixing.date} = {division}{plain(value)}: {why}"
    return Derived(value, (step,), (sourced,))


def _no_rate(source: str, pair: str, day: dt.date, remark: str = "") -> NoReturn:
    what = f"the {source} {pair} rate dated {day}{remark}"
    raise_missing(day, what, date=day, source=source, pair=pair, rate="<rate>")


def fixings_of(rate: Derived | None) -> list[Fixing]:
    return [row.fact for row in rate.inputs if isinstance(row.fact, Fixing)] if rate else []

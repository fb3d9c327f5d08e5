"""The earlier editions of the rules. A seal is replayed by the edition that made it, for good.

1. A breach's detail is sealed in words, and not as its figures.
2. A day with nothing to clear still takes collateral, at that day's margins.
"""

import datetime as dt

import polars as pl

from marginbook.domain.basics.breach_details import worded
from marginbook.domain.basics.results import Book, gathered
from marginbook.domain.clearing.day import Day, Step
from marginbook.domain.clearing.schedule import STEPS, steps_of
from marginbook.domain.clearing.steps.margin import call_margin, take_collateral
from marginbook.domain.facts import MarginRequirement
from marginbook.domain.log.events import DayCleared
from marginbook.domain.market.market import Market

# Seals of edition 1 cover these very words.
_FIRST_WORDING = {
    "overdrawn": "{} {} is due to the trading register",
    "beyond-limit": "{} is further than {} from {}",
    "not-reduced": "the position went from {} to {}",
    "differs": "recorded {}, derived {}",
    "not-nominated": "no nomination for {} tonnes",
    "wrong-tonnes": "{} tonnes are nominated, but the short position is {}",
    "late": "{} was nominated at {}, later than 13:00",
    "unknown-place": "{} is not a place of delivery",
    "over-capacity": "{} tonnes are over the capacity left at {}, {}",
}


def steps_of_seal(market: Market, book: Book, seal: DayCleared) -> tuple[Step, ...]:
    steps = steps_of(market, book, seal.day)
    if seal.edition <= 2 and not steps:
        steps = _idle_steps(market, seal.day)
    if seal.edition == 1:
        steps = (*steps, _word_breaches)
    return steps


def _idle_steps(market: Market, day: dt.date) -> tuple[Step, ...]:
    """No margin was called; and once a requirement had been stated, no collateral was taken."""
    was_stated = (market.next_entry_day(MarginRequirement, None) or day) < day
    left_out = [call_margin, take_collateral] if was_stated else [call_margin]
    return tuple(step for step in STEPS if step not in left_out)


def _word_breaches(day: Day) -> None:
    breaches = gathered("breaches", day.breaches)
    details = [worded(detail, _FIRST_WORDING) for detail in breaches["detail"].to_list()]
    day.breaches = [breaches.with_columns(detail=pl.Series(details, dtype=pl.String))]

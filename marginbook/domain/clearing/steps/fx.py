"""The step that takes in a day's FX deals, and settles those that are due."""

import polars as pl

from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import magnitude, prove_within_bounds
from marginbook.domain.clearing.day import Day
from marginbook.domain.clearing.kernels.fx import ladder, weighted_rates
from marginbook.domain.instruments.fx.fx import Fx
from marginbook.domain.instruments.kinds import traded
from marginbook.domain.postings import FX_SETTLEMENT


def settle_deals(day: Day) -> None:
    """What an account owes and is owed is netted by value date and currency."""
    if codes := traded(day.market, day.date, Fx):
        day.ladder = ladder(day.market, day.date, codes)
        day.fx_rates = weighted_rates(day.market, day.date, codes)
    owed = day.unsettled, day.ladder
    if any(frame.height for frame in owed):
        prove_within_bounds(day.date, sum(magnitude(frame["amount_hundredths"]) for frame in owed))
        net, is_due = netted(owed), pl.col("value_date") <= day.date
        day.post_columns(FX_SETTLEMENT, net.filter(is_due))
        day.unsettled = net.filter(~is_due)

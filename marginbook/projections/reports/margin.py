"""Reports on each account's margin excess, and on the offsets and haircuts behind it."""

from collections.abc import Iterator

from marginbook.domain.facts import Haircut, Offset
from marginbook.projections.reports.firm import standing
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.view import Row, View


def margin_excess(view: View) -> Iterator[Row]:
    """A day with nothing to clear keeps the rates of the last one that had."""
    import polars as pl

    from marginbook.domain.basics.results import SCHEMAS
    from marginbook.domain.clearing.kernels.excess import excesses, pledges

    for seal in view.days():
        day = seal.event.day
        valued = view.clearing.last_clearing(day) or seal
        balances = pl.DataFrame(list(balances_after(view, seal)), SCHEMAS["balances"], orient="row")
        pledged = pledges(view.market_at(valued), valued.event.day, balances)
        yield from ((day, *row) for row in excesses(balances, pledged).iter_rows())


def offsets(view: View) -> Iterator[Row]:
    return standing(view, Offset)


def haircuts(view: View) -> Iterator[Row]:
    return standing(view, Haircut)

"""Reports on options: their exercises, and the series of each future."""

from collections.abc import Iterator
from dataclasses import replace

from marginbook.domain.facts import Exercise
from marginbook.domain.instruments.futures.contracts import find_contract
from marginbook.domain.instruments.options.exercise import Outcome
from marginbook.domain.log.events import Seal
from marginbook.projections.sql.tables import EXERCISES, MARKS, OPTIONS
from marginbook.projections.view import Row, View


def outcomes_of(view: View, seal: Seal) -> list[Outcome]:
    """Those of the view's instrument, or of the options on it."""
    if "exercises" not in seal.event.digests:  # a ledger of an earlier format has no such table
        return []
    query = replace(view, instrument=None).select(EXERCISES, seal, *Outcome._fields)
    outcomes = map(Outcome._make, view.rows(query))
    return [
        each for each in outcomes if view.instrument in (None, each.instrument, each.underlying)
    ]


def option_figures(view: View, seal: Seal, column: str) -> dict[str, int]:
    """Each option's `short_margin_hundredths`, or its `value_hundredths`."""
    if "options" not in seal.event.digests:
        return {}
    return dict(view.rows(view.select(OPTIONS, seal, "instrument", column)))


def exercises(view: View) -> Iterator[Row]:
    for seal in view.days():
        yield from ((seal.event.day, *outcome) for outcome in outcomes_of(view, seal))


def exercise_rows(view: View) -> Iterator[Row]:
    for row in sorted(view.market.all_entries(Exercise), key=lambda row: row.fact.key):
        day, account, code = row.fact.date, row.fact.account, row.fact.instrument
        if view.covers(day) and view.account in (None, account) and view.instrument in (None, code):
            yield day, account, code, row.fact.quantity, row.event_number, row.origin.file, row.row


def options(view: View) -> Iterator[Row]:
    """The series that outlive the report's last day, or the one that is asked for."""
    market, seal, rows = view.market, view.clearing.last_clearing(view.end), []
    day = seal.event.day if seal else view.last_day
    held: dict[str, int] = {}
    if seal:
        query = replace(view, instrument=None).select(MARKS, seal, "instrument", "open_interest")
        held = dict(view.rows(query))
    for code in market.codes():
        if not ((contract := find_contract(market, code)) and (option := contract.option)):
            continue
        expiry = contract.dates().execution_day
        is_live = not (seal and expiry <= day)
        if view.instrument == code or (is_live and view.instrument in (None, option.underlying)):
            row = market.latest_price(code, day, "settlement_price")
            figures = row and row.fact.settlement_price, held.get(code, 0)
            rows.append(
                (
                    option.underlying,
                    expiry,
                    option.strike,
                    option.right,
                    code,
                    option.style,
                    *figures,
                )
            )
    yield from sorted(rows)

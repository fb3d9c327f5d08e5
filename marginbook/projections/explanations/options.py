"""Explains an exercise, an assignment or a lapse, and a premium."""

from collections.abc import Iterator
from decimal import Decimal

from marginbook.domain.accounts import PositionChange
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Exercise
from marginbook.domain.instruments.futures.contracts import contract_on
from marginbook.domain.instruments.futures.entries import transfer_changes
from marginbook.domain.instruments.futures.settlement import settle
from marginbook.domain.instruments.options.exercise import Outcome, automatic
from marginbook.domain.instruments.options.premium import value_at
from marginbook.domain.log.events import Seal
from marginbook.domain.postings import Posting
from marginbook.projections.explanations.explanation import Section, Source
from marginbook.projections.explanations.holding import account_trades, trade_lines
from marginbook.projections.explanations.parts import TRADES_SHOWN, sources, trade_source
from marginbook.projections.explanations.price import rounding_steps
from marginbook.projections.reports.options import outcomes_of
from marginbook.projections.view import View


def exercise_sections(view: View, seal: Seal) -> Iterator[Section]:
    """For the view's account, and its option or the options on its future."""
    market, day = view.market_at(seal), seal.event.day
    rows = {row.fact.key: row for row in market.entries(Exercise, day)}
    for outcome in outcomes_of(view, seal):
        contract = contract_on(market, outcome.instrument, day)
        assert contract.option
        option, size = contract.option, abs(outcome.exercised + outcome.lapsed)
        steps = [f"a {option.right} on {option.underlying}, with the strike {outcome.strike}"]
        if row := rows.get((day, outcome.account, outcome.instrument)):
            steps.append(f"a row of exercises gives {row.fact.quantity}")
            inputs = sources([row])
        else:
            final = settle(market, contract_on(market, option.underlying, day), day).price
            steps.append(f"it expires, and {option.underlying} settles at {plain(final.value)}")
            steps.append(automatic(option, size, final.value)[1])
            inputs = sources(final.inputs)
        steps += map(change_in_words, outcome.changes(option.right))
        yield Section(_title(outcome), tuple(steps), inputs)


def _title(outcome: Outcome) -> str:
    verb = "exercised" if outcome.exercised + outcome.lapsed > 0 else "assigned"
    return f"{outcome.instrument}: {abs(outcome.exercised)} {verb}, {abs(outcome.lapsed)} lapsed"


def change_in_words(change: PositionChange) -> str:
    price = plain(change.at or Decimal(0))
    return f"{change.quantity:+} {change.instrument} at {price}, by {change.kind}"


def premium_sections(view: View, seal: Seal, posting: Posting) -> Iterator[Section]:
    market, day = view.market_at(seal), seal.event.day
    account, code = posting.members[0], posting.instrument or ""
    deals: list[tuple[str, int, Decimal, tuple[Source, ...]]] = [
        (
            f"Trade {line.trade['trade_id']}",
            line.quantity,
            line.opening,
            (trade_source(view, day, line.trade),),
        )
        for line in trade_lines(account_trades(market, day, code, account), account)
        if line.trade
    ]
    deals += [
        (
            f"Transfer {change.transfer.transfer_id}",
            change.quantity,
            change.price,
            sources([change.cause]),
        )
        for change in transfer_changes(market, day)
        if (change.account, change.instrument) == (account, code)
        if change.cause and change.transfer and change.price is not None
    ]
    total = Decimal(0)
    for number, (title, quantity, price, inputs) in enumerate(deals):
        each = value_at(market, code, day, price)
        total -= quantity * each.value
        if number < TRADES_SHOWN:
            steps = *each.steps, f"{-quantity} × {each.value} = {-quantity * each.value}"
            yield Section(
                f"{title}: {quantity:+} at {plain(price)}", steps, inputs + sources(each.inputs)
            )
    in_all = f"{len(deals):,} in all: {account} gets {total:.2f} {posting.currency}"
    yield Section("Premium", (*rounding_steps(contract_on(market, code, day)), in_all))

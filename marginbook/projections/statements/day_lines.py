"""One cleared day as lines of all accounts' statements. No line names the other party."""

import datetime as dt
from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.money import optional, plain, to_hundredths
from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import shaped
from marginbook.domain.clearing.day import DayResult
from marginbook.domain.clearing.kernels.movements import postings
from marginbook.domain.facts import Cash
from marginbook.domain.instruments.fx.terms import deal_terms
from marginbook.domain.instruments.kinds import instrument_of
from marginbook.domain.log.trading_day import FEES, PARTIES, SIGNS, is_member
from marginbook.domain.market.market import Market
from marginbook.domain.postings import CASH, NON_MEMBERS, POSTING_KINDS, VARIATION_MARGIN
from marginbook.projections.statements import BETWEEN_ACCOUNTS
from marginbook.projections.statements.bookings import scaled

_TEXT, _WHOLE = pl.String(), pl.Int64()
MONEY = pl.Schema(
    dict.fromkeys(("account", "kind", "currency", "instrument", "reference", "memo"), _TEXT)
    | {"settlement_price": _TEXT, "position": _WHOLE, "amount": _WHOLE}
)
# A change of position, or with a `lot_currency` an FX deal. `count` is -1 for one withdrawn.
DEALS = pl.Schema(
    dict.fromkeys(("account", "instrument", "time", "kind", "reference", "price"), _TEXT)
    | dict.fromkeys(("base_rate", "value_date", "mode", "fee", "fee_currency"), _TEXT)
    | dict.fromkeys(("lot", "lot_currency"), _TEXT)
    | {"quantity": _WHOLE, "count": _WHOLE}
)


class Lines(NamedTuple):
    money: pl.DataFrame
    deals: pl.DataFrame

    def times(self, sign: int) -> "Lines":
        return Lines(*(scaled(frame, sign) for frame in self))

    def less(self, earlier: "Lines") -> "Lines":
        """What a restatement changed. Money shows as its difference, as the adjustment does."""
        undone = earlier.times(-1)
        unmarked = (
            pl.lit(None, _TEXT).alias("settlement_price"),
            pl.lit(None, _WHOLE).alias("position"),
        )
        money = netted([lines.money.with_columns(unmarked) for lines in (self, undone)])
        deals = netted([self.deals, undone.deals]).sort("count", maintain_order=True)
        return Lines(money.filter(pl.col("amount") != 0), deals.filter(pl.col("count") != 0))


def day_lines(market: Market, result: DayResult, account: str | None) -> Lines:
    """`market` has the facts that the day's seal saw."""
    wanted = pl.col("account") == account if account else ~pl.col("account").is_in(NON_MEMBERS)
    money = pl.concat([_postings(market, result), _variation_margin(result)]).filter(wanted)
    deals = pl.concat([_trades(market, result, account), _position_changes(result)]).filter(wanted)
    return Lines(money.sort(money.columns), deals.sort(deals.columns))


def _postings(market: Market, result: DayResult) -> pl.DataFrame:
    shown = [kind.name for kind in POSTING_KINDS.values() if kind.statement_total]
    posted = postings(result.movements).filter(pl.col("kind").is_in(shown))
    is_cash = pl.col("kind") == CASH.name
    sides = pl.concat(
        posted.select(
            "currency",
            "instrument",
            account=f"{side}_account",
            kind=pl.when(is_cash & ~pl.col(f"{other}_account").is_in(NON_MEMBERS))
            .then(pl.lit(BETWEEN_ACCOUNTS))
            .otherwise("kind"),
            reference="transfer_id",
            amount=sign * pl.col("amount_hundredths"),
        )
        for side, other, sign in (("debit", "credit", -1), ("credit", "debit", 1))
    )
    # A memo goes to the account whose row it is on, not to that row's counter account.
    key = ["account", "reference", "currency", "amount"]
    cash = (sourced.fact for sourced in market.entries(Cash, result.day))
    rows = [(c.account, c.transfer_id, c.currency, to_hundredths(c.amount), c.memo) for c in cash]
    memos = pl.DataFrame(rows, {name: MONEY[name] for name in (*key, "memo")}, orient="row")
    turn = pl.int_range(pl.len()).over(key).alias("turn")  # two sources may use one id
    sides = sides.with_columns(turn).join(memos.with_columns(turn), [*key, "turn"], how="left")
    return shaped(sides, MONEY)


def _variation_margin(result: DayResult) -> pl.DataFrame:
    marks = result.marks.select("instrument", "currency", "settlement_price")
    vm = result.vm.filter(pl.col("vm_hundredths") != 0).join(marks, on="instrument")
    return shaped(
        vm.with_columns(kind=pl.lit(VARIATION_MARGIN.name), amount="vm_hundredths"), MONEY
    )


def _trades(market: Market, result: DayResult, account: str | None) -> pl.DataFrame:
    terms = "instrument", "time", "price", "base_rate", "value_date", "mode", "lot", "fee_currency"
    columns = [*terms, "trade_id", "quantity", *PARTIES.values(), *FEES.values()]
    day = market.history.trading_day(result.day)
    sides = [pl.DataFrame(schema=DEALS)]
    for trades in day.trades(market.at, columns, accounts=[account] if account else None):
        for side, party in PARTIES.items():
            dealt = trades.filter(is_member(party)).select(
                *terms,
                account=party,
                kind=pl.lit(side),
                reference="trade_id",
                fee=FEES[side],
                quantity=pl.col("quantity") * SIGNS[side],
                count=1,
            )
            sides.append(shaped(dealt, DEALS))
    return _with_lots(market, result.day, pl.concat(sides))


def _with_lots(market: Market, day: dt.date, deals: pl.DataFrame) -> pl.DataFrame:
    """A deal in a currency gets the lot that it was cleared with. Few rows state one."""
    key, rows = ["instrument", "mode", "lot"], []
    for code, mode, stated in deals.select(key).unique().iter_rows():
        if currency := instrument_of(market, code).lot_currency():
            terms = deal_terms(market, code, mode, day, optional(stated)).instrument
            rows.append((code, mode, stated, plain(terms.lot), currency))
    lots = pl.DataFrame(rows, dict.fromkeys([*key, "size", "lot_currency"], _TEXT), orient="row")
    sized = deals.drop("lot_currency").join(lots, key, how="left", nulls_equal=True)
    return shaped(sized.with_columns(lot="size"), DEALS)


def _position_changes(result: DayResult) -> pl.DataFrame:
    rows = []
    for c in result.position_changes:
        reference = c.transfer and c.transfer.transfer_id
        price = None if c.price is None else plain(c.price)
        rows.append((c.account, c.instrument, c.kind, reference, price, c.quantity))
    names = "account", "instrument", "kind", "reference", "price", "quantity"
    changes = pl.DataFrame(rows, {name: DEALS[name] for name in names}, orient="row")
    return shaped(changes.with_columns(count=1), DEALS)

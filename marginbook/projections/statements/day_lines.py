"""One cleared day as lines of all accounts' statements. No line names the other party."""

from typing import NamedTuple

import polars as pl

from marginbook.domain.basics.money import optional, plain, to_hundredths
from marginbook.domain.basics.netting import netted
from marginbook.domain.basics.results import Book, DayResult, shaped
from marginbook.domain.clearing.booking import book_day
from marginbook.domain.facts import Cash, OpeningPosition, Transfer
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.instruments.fx.terms import deal_terms
from marginbook.domain.log.trading_day import FEES, PARTIES, is_member
from marginbook.domain.market.market import Market
from marginbook.projections.statements.bookings import scaled

_TEXT, _WHOLE = pl.String(), pl.Int64()
MONEY = pl.Schema(
    dict.fromkeys(("account", "kind", "currency", "instrument", "reference", "memo"), _TEXT)
    | {"settlement_price": _TEXT, "position": _WHOLE, "amount": _WHOLE}
)
# A change of position, or an FX deal. `quantity` is signed; `count` is -1 for one withdrawn.
DEALS = pl.Schema(
    dict.fromkeys(("account", "instrument", "time", "kind", "reference", "price"), _TEXT)
    | dict.fromkeys(("base_rate", "value_date", "mode", "fee", "fee_currency"), _TEXT)
    | dict.fromkeys(("lot", "lot_currency"), _TEXT)
    | {"is_fx": pl.Boolean(), "quantity": _WHOLE, "count": _WHOLE}
)
_HOUSE = [CCP, BANK]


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


def day_lines(market: Market, before: Book, result: DayResult, account: str | None) -> Lines:
    """`market` has the facts that the day's seal saw, and `before` is the book it started from."""
    own = pl.col("account") == account if account else ~pl.col("account").is_in(_HOUSE)
    money = pl.concat([_postings(market, result), _variation_margin(result)]).filter(own)
    deals = pl.concat([_trades(market, result, account), _moved(market, result)]).filter(own)
    deals = pl.concat([deals, _executed(deals, before, result).filter(own)])
    return Lines(money.sort(money.columns), deals.sort(deals.columns))


def _postings(market: Market, result: DayResult) -> pl.DataFrame:
    # Collateral moves between an account's own two registers, and leaves their sum alone.
    postings = book_day(result, 0).postings.filter(pl.col("kind") != "collateral")
    sides = pl.concat(
        postings.select(
            "currency",
            "instrument",
            account=f"{side}_account",
            kind=pl.when(pl.col(f"{other}_account").is_in(_HOUSE))
            .then("kind")
            .otherwise(pl.lit("internal")),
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
    return shaped(vm.with_columns(kind=pl.lit("vm"), amount="vm_hundredths"), MONEY)


def _trades(market: Market, result: DayResult, account: str | None) -> pl.DataFrame:
    terms = "instrument", "time", "price", "base_rate", "value_date", "mode", "lot", "fee_currency"
    columns = [*terms, "trade_id", "quantity", *PARTIES.values(), *FEES.values()]
    fx_codes, day = sorted(market.traded_fx(result.day)), market.history.trading_day(result.day)
    sides = [pl.DataFrame(schema=DEALS)]
    for trades in day.trades(market.at, columns, accounts=[account] if account else None):
        for side, party in PARTIES.items():
            own = trades.filter(is_member(party)).select(
                *terms,
                account=party,
                kind=pl.lit(side),
                reference="trade_id",
                fee=FEES[side],
                is_fx=pl.col("instrument").cast(pl.String).is_in(fx_codes),
                quantity=pl.col("quantity") * (1 if side == "buy" else -1),
                count=1,
            )
            sides.append(shaped(own, DEALS))
    return _with_lots(market, result, pl.concat(sides))


def _with_lots(market: Market, result: DayResult, deals: pl.DataFrame) -> pl.DataFrame:
    """Each FX deal gets the lot that it was cleared with. Few have one of their own."""
    key, rows = ["instrument", "mode", "lot"], []
    for code, mode, own in deals.filter("is_fx").select(key).unique().iter_rows():
        terms = deal_terms(market, code, mode, result.day, optional(own)).instrument
        rows.append((code, mode, own, plain(terms.lot), terms.lot_currency))
    lots = pl.DataFrame(rows, dict.fromkeys([*key, "size", "lot_currency"], _TEXT), orient="row")
    sized = deals.drop("lot_currency").join(lots, key, how="left", nulls_equal=True)
    return shaped(sized.with_columns(lot="size"), DEALS)


def _moved(market: Market, result: DayResult) -> pl.DataFrame:
    rows: list[tuple[str, str, str, str | None, int]] = []
    for held in (sourced.fact for sourced in market.entries(OpeningPosition, result.day)):
        rows.append((held.account, held.instrument, "opening", None, held.position))
    for move in (sourced.fact for sourced in market.entries(Transfer, result.day)):
        for owner, sign in ((move.from_account, -1), (move.to_account, 1)):
            rows.append(
                (owner, move.instrument, "transfer", move.transfer_id, sign * move.quantity)
            )
    names = "account", "instrument", "kind", "reference", "quantity"
    moved = pl.DataFrame(rows, {name: DEALS[name] for name in names}, orient="row")
    return _changes(moved)


def _executed(deals: pl.DataFrame, before: Book, result: DayResult) -> pl.DataFrame:
    """Only its execution changes a position besides trades, openings and transfers."""
    dealt = deals.filter(~pl.col("is_fx")).select("account", "instrument", position="quantity")
    rest = netted([result.book.positions, scaled(before.positions, -1), scaled(dealt, -1)])
    return _changes(rest.with_columns(kind=pl.lit("execution"), quantity="position"))


def _changes(frame: pl.DataFrame) -> pl.DataFrame:
    return shaped(frame.filter(pl.col("quantity") != 0).with_columns(is_fx=False, count=1), DEALS)

"""What each deal was charged, and the share of it that each closed part bears."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping

import polars as pl

from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.basics.results import magnitude
from marginbook.domain.clearing.kernels.commission import commission_by_side
from marginbook.domain.clearing.kernels.holders import HOLDER
from marginbook.domain.clearing.kernels.whole_prices import WholePrices, whole_type
from marginbook.domain.instruments.commission import has_tariffs, receiver_of
from marginbook.domain.instruments.fx.deals import Deal
from marginbook.projections.lots.day import Day, Step
from marginbook.projections.view import View


def with_fees(view: View, days: Mapping[dt.date, Day], deals: pl.DataFrame) -> pl.DataFrame:
    """`fee` has commission too, and is in `currency`, that of VM. `other_fee` is in another."""
    firsts = deals.group_by("instrument").agg(pl.col("date").first()).iter_rows()
    currencies = {code: days[date].contracts[code].currency for code, date in firsts}
    currency = pl.col("instrument").replace_strict(currencies, return_dtype=pl.Categorical)
    # A fee's text has at most two decimals, so a decimal of that scale holds it exactly.
    fee = pl.col("fee").cast(pl.String).cast(pl.Decimal(38, 2)).to_physical().fill_null(0)
    is_other = pl.when(pl.col("fee_currency") != pl.col("currency"))
    return (
        deals.with_columns(currency=currency, fee=fee)
        .with_columns(
            fee=is_other.then(0).otherwise("fee") + _commissions(view, days, deals),
            other_fee=is_other.then("fee").otherwise(0),
        )
        .drop("own_commission")
    )


def _commissions(view: View, days: Mapping[dt.date, Day], deals: pl.DataFrame) -> pl.Series:
    if has_tariffs(view.journal):
        may_pay = deals["step"] == Step.TRADE.value
    else:
        may_pay = deals["own_commission"].is_not_null()
    # A deal's other cells matter only to FX.
    blank = (pl.lit(None, pl.Categorical).alias(name) for name in Deal._fields if name not in deals)
    sides = deals["date", *HOLDER, "price", "own_commission"].with_columns(
        *blank, quantity=deals["quantity"].abs()
    )
    amounts = pl.zeros(deals.height, pl.Int128, eager=True)
    for rows in sides.with_row_index().filter(may_pay).partition_by("date"):
        market = days[date := rows["date"][0]].market()
        paid = commission_by_side(market, date, rows, WholePrices(rows["price"]))
        charged = (
            paid.select("index", "account", "hundredths")
            .filter(pl.col("hundredths") != 0)
            .collect()
        )
        payers = charged["account"].unique().to_list()
        others = [name for name in payers if receiver_of(market, date, name) != name]
        charged = charged.filter(pl.col("account").is_in(others))
        amounts.scatter(charged["index"], charged["hundredths"])
    return amounts


def shared(
    fees: pl.Series, quantities: pl.Series, parts: pl.DataFrame
) -> tuple[pl.Series, pl.Series, pl.Series]:
    """Each part's share of its opening deal's fee and of its closing deal's, and each deal's rest.

    Each rounding depends on the ones before it, so this goes part by part.
    """
    is_charged = (fees != 0).gather(parts["opening"]) | (fees != 0).gather(parts["closing"])
    if not is_charged.any():
        nothing = _placed(fees.clear(), is_charged)
        return nothing, nothing, fees
    fees = fees.cast(whole_type(magnitude(fees)))  # 128 bits take several times as long
    charged, signs = parts.filter(is_charged), fees.sign()
    fees_left: list[int] = fees.abs().to_list()
    sizes_left: list[int] = quantities.abs().to_list()

    def shares(deals: pl.Series) -> pl.Series:
        taken = []
        for deal, size in zip(deals.to_list(), charged["size"].to_list(), strict=True):
            fee, whole = fees_left[deal], sizes_left[deal]
            share = (2 * fee * size + whole) // (2 * whole)  # Round(fee × size / whole)
            fees_left[deal], sizes_left[deal] = fee - share, whole - size
            taken.append(share)
        return _placed(pl.Series(fees.name, taken, fees.dtype) * signs.gather(deals), is_charged)

    # A deal closes all that it can before its rest opens a lot.
    of_closing = shares(charged["closing"])
    of_opening = shares(charged["opening"])
    rests = pl.Series(fees.name, fees_left, fees.dtype) * signs
    return of_opening, of_closing, rests.cast(pl.Int128)


def other_fees(*sides: pl.DataFrame) -> pl.Series:
    """The sides' `other_fee` of each row, added by `fee_currency`, as "0.05 EUR, 0.03 USD"."""
    has_any = pl.select(pl.any_horizontal(side["other_fee"] != 0 for side in sides)).to_series()
    texts, charged = [], (side["fee_currency", "other_fee"].filter(has_any) for side in sides)
    for fees in zip(*(side.iter_rows() for side in charged), strict=True):
        sums = Counter[str]()
        for currency, fee in fees:
            sums[currency] += fee
        names = sorted(name for name in sums if sums[name])
        texts.append(", ".join(f"{from_hundredths(sums[name])} {name}" for name in names) or None)
    places = has_any.cum_sum().cast(pl.Int64) * has_any
    return pl.Series([None, *texts], dtype=pl.Categorical).gather(places)


def _placed(amounts: pl.Series, where: pl.Series) -> pl.Series:
    """The amounts at the rows that are true, and 0 at the others."""
    zeros = pl.zeros(len(where), pl.Int128, eager=True).alias(amounts.name)
    return zeros.scatter(where.arg_true(), amounts.cast(pl.Int128))

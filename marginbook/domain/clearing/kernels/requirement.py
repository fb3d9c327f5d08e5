"""All accounts' requirements, in columns. The rule is in `margin/legs.py` and `requirement.py`."""

import datetime as dt
from collections import defaultdict

import polars as pl

from marginbook.domain.basics.money import from_hundredths, to_hundredths
from marginbook.domain.basics.netting import FEW_ROWS, netted
from marginbook.domain.basics.results import prove_within_bounds
from marginbook.domain.clearing.kernels.movements import of_contract
from marginbook.domain.facts import AccountTerms, MarginRequirement
from marginbook.domain.margin.legs import charge_of
from marginbook.domain.margin.requirement import requirements_of, stated_on, with_factor
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.market.market import Market

_REQUIRED = pl.Schema({"account": pl.String, "currency": pl.String, "amount_hundredths": pl.Int64})
_CHARGES = pl.Schema(
    dict.fromkeys(("instrument", "currency"), pl.String)
    | dict.fromkeys(("product", "long", "short", "spread"), pl.Int64)
)
_POSITION, _EACH, _SPREAD = pl.col("position"), pl.col("each"), pl.col("spread")


def requirements(market: Market, day: dt.date, positions: pl.DataFrame) -> pl.DataFrame:
    """The rows of an account and currency add up to its requirement. Their sum fits 64 bits.

    `positions` are in order of account.
    """
    if positions.height <= FEW_ROWS:
        return _by_the_rule(market, day, positions)
    required = _legs(market, day, positions)
    rows = (row.fact for row in market.entries(MarginRequirement, day))
    if stated := [(r.account, r.currency, to_hundredths(r.required_margin)) for r in rows]:
        given = _frame(day, stated)
        required = pl.concat([required.join(given, on=["account", "currency"], how="anti"), given])
    if not any(market.history.sheet(AccountTerms.TABLE).values("margin_factor")):
        return required
    tree = accounts_on(market, day)
    multiplied = []
    for account, currency, hundredths in netted([required]).iter_rows():
        amount = with_factor(tree.inherited(account, "margin_factor"), from_hundredths(hundredths))
        multiplied.append((account, currency, to_hundredths(amount)))
    return _frame(day, multiplied)


def _by_the_rule(market: Market, day: dt.date, positions: pl.DataFrame) -> pl.DataFrame:
    held: dict[str, dict[str, int]] = defaultdict(dict)
    for account, code, position in positions.iter_rows():
        held[account][code] = position
    rows = [
        (account, currency, to_hundredths(requirement.amount))
        for account in sorted({*held, *stated_on(market, day)})
        for currency, requirement in requirements_of(market, day, account, held[account]).items()
        if requirement.amount
    ]
    return _frame(day, rows)


def _frame(day: dt.date, rows: list[tuple[str, str, int]]) -> pl.DataFrame:
    prove_within_bounds(day, 2 * sum(amount for _, _, amount in rows))
    return pl.DataFrame(rows, _REQUIRED, orient="row")


def _legs(market: Market, day: dt.date, positions: pl.DataFrame) -> pl.DataFrame:
    charges = _charges(market, day, positions)
    # Once here, and not for each column that is looked up by it.
    positions = positions.cast({"instrument": pl.Enum(charges["instrument"])})
    each = of_contract(charges, "long")
    if not charges["long"].equals(charges["short"]):
        each = pl.when(_POSITION > 0).then(each).otherwise(of_contract(charges, "short"))
    currency = of_contract(charges, "currency")
    if not charges["product"].count():
        return positions.select(
            "account", currency=currency, amount_hundredths=_POSITION.abs() * each
        )
    rows = positions.select(
        "account",
        "position",
        currency=currency,
        # One number for an account's product is quicker to group by than their names.
        leg=pl.col("account").rle_id().cast(pl.Int64) * charges.height
        + of_contract(charges, "product"),
        spread=of_contract(charges, "spread"),
        each=each,
    )
    is_offset = pl.col("leg").is_not_null()
    parts = (
        rows.filter(~is_offset).with_columns(amount_hundredths=_POSITION.abs() * _EACH),
        _dearer_sides(rows.filter(is_offset, _SPREAD.is_null())),
        _spreads(rows.filter(_SPREAD.is_not_null())),
    )
    return pl.concat(part.select(_REQUIRED.names()) for part in parts)


def _charges(market: Market, day: dt.date, positions: pl.DataFrame) -> pl.DataFrame:
    """A row for each contract that is held, once no sum of their margins can wrap.

    Contracts that offset each other have one number as their `product`.
    """
    rows, most, products = [], 0, dict[tuple[str, str], int]()
    for code, volume in positions.group_by("instrument").agg(_POSITION.abs().sum()).iter_rows():
        long, short = (charge_of(market, code, day, is_short) for is_short in (False, True))
        product, spread = None, None
        if long.offset:
            product = products.setdefault((long.currency, long.offset.fact.product), len(products))
            margin = long.offset.fact.spread_margin
            spread = None if margin is None else to_hundredths(margin)
        margins = to_hundredths(long.each), to_hundredths(short.each)
        most += volume * max(*margins, spread or 0)
        rows.append((code, long.currency, product, *margins, spread))
    prove_within_bounds(day, 2 * most)
    return pl.DataFrame(rows, _CHARGES, orient="row")


def _dearer_sides(rows: pl.DataFrame) -> pl.DataFrame:
    sides = rows.with_columns(
        longs=_POSITION.clip(0) * _EACH, shorts=-_POSITION.clip(None, 0) * _EACH
    )
    sums = _by_leg(sides, "longs", "shorts")
    return sums.with_columns(amount_hundredths=pl.max_horizontal("longs", "shorts"))


def _spreads(rows: pl.DataFrame) -> pl.DataFrame:
    """The smaller side pays for the pairs, and the larger for what is left, dearest first."""
    size, net, larger = _POSITION.abs(), pl.col("net"), pl.col("larger")
    dearer = pl.col("above") - pl.col("above").min().over("leg")
    unpaired = (net.abs() - dearer).clip(0, larger)
    amounts = (
        rows.sort("leg", "each", descending=[False, True])
        .with_columns(net=_POSITION.sum().over("leg"))
        .with_columns(larger=pl.when((_POSITION > 0) == (net > 0)).then(size).otherwise(0))
        .with_columns(above=larger.cum_sum() - larger)
        .with_columns(amount_hundredths=unpaired * _EACH + (size - larger) * _SPREAD)
    )
    return _by_leg(amounts, "amount_hundredths")


def _by_leg(rows: pl.DataFrame, *amounts: str) -> pl.DataFrame:
    sums = rows.group_by("leg").agg(pl.first("account", "currency"), pl.col(amounts).sum())
    return sums.sort("leg")

"""A statement's margin calls, and the collateral that they allow for."""

from collections.abc import Sequence
from decimal import Decimal

from marginbook.domain.basics.money import plain
from marginbook.domain.facts.firm import INTERNAL
from marginbook.domain.margin.collateral import Cover, covers_of
from marginbook.domain.market.account_tree import accounts_on
from marginbook.projections.statements import Row
from marginbook.projections.statements.period import Period


def closing_covers(period: Period, balances: Sequence[Row]) -> dict[str, Cover]:
    trading = {row["currency"]: Decimal(row["closing_trading"]) for row in balances}
    return dict(sorted(covers_of(*period.last_clearing, trading).items()))


def margin_calls(period: Period, account: str, covers: dict[str, Cover]) -> list[Row]:
    if accounts_on(*period.last_clearing).type_of(account) == INTERNAL:
        return []
    return [
        {
            "currency": currency,
            "amount": f"{-cover.excess:f}",
            "since": str(period.call_since(account, currency)),
        }
        for currency, cover in covers.items()
        if cover.excess < 0
    ]


def collateral(covers: dict[str, Cover]) -> list[Row]:
    """Each currency that counts toward another, with the `excess` that this leaves there."""
    return [
        {
            "currency": pledge.haircut.fact.currency,
            "balance": f"{pledge.balance:f}",
            "rate": plain(pledge.rate.value),
            "haircut": plain(pledge.haircut.fact.haircut),
            "against": against,
            "worth": f"{pledge.worth + 0:f}",
            "excess": f"{cover.excess:f}",
        }
        for against, cover in covers.items()
        for pledge in cover.pledges
    ]

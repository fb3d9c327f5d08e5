"""The money that some seals moved, by account."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from marginbook.application.clearing.sealing import Sealer
from marginbook.application.progress import silent
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.log.events import Seal
from marginbook.infrastructure.journal import Journal
from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.output.report import Report
from marginbook.projections.reports.registers import members_legs, postings_of
from marginbook.projections.view import View, view_of

_KINDS = ("opening", "cash", "vm", "fx", "fee", "adjustment")
_COLUMNS: dict[str, Kind] = {"account": "text", "currency": "text"}
_COLUMNS |= dict.fromkeys((*_KINDS, "amount", "collateral"), "money")


def money_of(view: View, seals: Iterable[Seal]) -> Report:
    """`amount` is what the account gets in all; `collateral`, how its margin register grows."""
    moved: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for seal in seals:
        for leg in members_legs(postings_of(view, seal)):
            own = moved[leg.account, leg.currency]
            if leg.kind != "collateral":
                own[leg.kind] += leg.amount
            if leg.register == "margin":
                own["collateral"] += leg.amount
    rows: list[tuple[Cell, ...]] = []
    for key, own in sorted(moved.items()):
        collateral = own.pop("collateral", 0)
        if collateral or any(own.values()):
            kinds = (_unless_zero(own[kind]) for kind in _KINDS)
            rows.append((*key, *kinds, from_hundredths(own.total()), _unless_zero(collateral)))
    return Report("money", _COLUMNS, rows, view.at)


def restatement_money(journal: Journal) -> Report:
    """Restates what waits, so the caller must roll its transaction back."""
    seals = Sealer(silent).restate(journal)
    with view_of(journal) as view:
        return money_of(view, seals)


def _unless_zero(hundredths: int) -> Cell:
    return from_hundredths(hundredths) if hundredths else None

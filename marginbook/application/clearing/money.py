"""The money that some seals moved, by account."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from marginbook.application.clearing.sealing import Sealer
from marginbook.application.progress import silent
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.log.events import Seal
from marginbook.domain.postings import ADJUSTMENT, COLLATERAL, MARGIN, POSTING_KINDS
from marginbook.infrastructure.journal import Journal
from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.output.report import Report
from marginbook.projections.reports.registers import postings_of
from marginbook.projections.view import View, view_of

_COLUMNS: dict[str, Kind] = {"account": "text", "currency": "text"}
_IN_THE_AMOUNT = [name for name in POSTING_KINDS if name != COLLATERAL.name]
_AMOUNTS = [*_IN_THE_AMOUNT, ADJUSTMENT, "amount", COLLATERAL.name]
_COLUMNS |= dict.fromkeys(_AMOUNTS, "money")


def money_of(view: View, seals: Iterable[Seal]) -> Report:
    """`amount` is what the account gets in all; `collateral`, how its margin register grows."""
    moved: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for posting in (posting for seal in seals for posting in postings_of(view, seal)):
        for leg in posting.members_legs():
            sums = moved[leg.account, leg.currency]
            sums["amount"] += leg.hundredths
            if posting.kind != COLLATERAL.name:
                sums[posting.kind] += leg.hundredths
            if leg.register == MARGIN:
                sums[COLLATERAL.name] += leg.hundredths
    rows: list[tuple[Cell, ...]] = [
        (*key, *(from_hundredths(sums[c]) if sums[c] or c == "amount" else None for c in _AMOUNTS))
        for key, sums in sorted(moved.items())
        if any(sums.values())
    ]
    return Report("money", _COLUMNS, rows, view.at)


def restatement_money(journal: Journal) -> Report:
    """Restates what waits, on trial."""
    with journal.rehearsal():
        seals = Sealer(silent).restate(journal)
        with view_of(journal) as view:
            return money_of(view, seals)

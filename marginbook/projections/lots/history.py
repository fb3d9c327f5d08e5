"""Following lots through the cleared days, from the first on which they can have been opened."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator

import sqlalchemy as sa

from marginbook.domain.log.events import Seal
from marginbook.projections.lots.day import LotsDay
from marginbook.projections.lots.matching import ClosedPart, ContractLots, OpenLot
from marginbook.projections.reports.options import outcomes_of
from marginbook.projections.sql.tables import MARKS
from marginbook.projections.view import View


class Lots:
    """Those of the view's account and instrument. `seals` has one for each day, in order."""

    def __init__(self, view: View, seals: Iterable[Seal]) -> None:
        self._view = view
        self._seals = [seal for seal in seals if not seal.event.is_idle]
        self._contracts: dict[str, ContractLots] = {}

    def closed(self, start: dt.date) -> Iterator[ClosedPart]:
        """The parts closed from that day on. Once they are read, `open_lots` gives what is left."""
        view, in_play = self._view, self._in_play(start)
        for seal in (seal for seal in self._seals if seal.event_number in in_play):
            contracts = {
                code: self._contracts.setdefault(code, ContractLots(code, currency))
                for code, currency in sorted(in_play[seal.event_number])
            }
            day = LotsDay(view.market_at(seal), seal.event.day, contracts, view.account)
            yield from (
                part for part in day.closed_parts(outcomes_of(view, seal)) if part.date >= start
            )

    def open_lots(self) -> list[OpenLot]:
        lots = (lot for contract in self._contracts.values() for lot in contract.open_lots())
        return sorted(lots, key=lambda lot: (lot.account, lot.instrument))

    def _in_play(self, start: dt.date) -> dict[int, list[tuple[str, str]]]:
        """Each seal's contracts and their currencies, less those that were done with by `start`."""
        query = sa.select(*MARKS.c["seal", "instrument", "currency"])
        if self._view.instrument is not None:
            query = query.where(MARKS.c.instrument == self._view.instrument)
        recent = [seal for seal in self._seals if seal.event.day >= start] or self._seals[-1:]
        if len(recent) < len(self._seals):
            later = MARKS.alias()
            codes = sa.select(later.c.instrument)
            codes = codes.where(later.c.seal.in_([seal.event_number for seal in recent]))
            query = query.where(MARKS.c.instrument.in_(codes))
        found = defaultdict(list)
        for event_number, code, currency in self._view.rows(query):
            found[event_number].append((code, currency))
        return found

"""The amendments that called for a seal's adjustments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from marginbook.domain.facts import Cash, OpeningBalance
from marginbook.domain.log.events import Change, Seal
from marginbook.domain.log.reopening import SealReversed
from marginbook.domain.postings import FX_SETTLEMENT, Posting
from marginbook.infrastructure.journal import Journal

_MONEY, _MONEY_TABLES = "", (Cash.TABLE, OpeningBalance.TABLE)


@dataclass(frozen=True)
class Cause:
    """An amendment's number, reason and changes. With no changes, it concerns everyone."""

    amendment: int
    reason: str
    changes: tuple[Change, ...] = ()

    @cached_property
    def _subjects(self) -> dict[str | None, set[str | None]]:
        """What the changes concern, by account. None stands for all accounts, or instruments."""
        found: dict[str | None, set[str | None]] = {}
        for change in self.changes:
            subject = _MONEY if change.table in _MONEY_TABLES else change.instrument
            for account in change.accounts or (None,):
                found.setdefault(account, set()).add(subject)
        return found

    def bears_on(self, account: str, kind: str, instrument: str | None) -> bool:
        """Whether it can explain such a line. Another client's reason is that client's business."""
        if not self.changes:
            return True
        subjects = {subject for who in (account, None) for subject in self._subjects.get(who, ())}
        if kind == FX_SETTLEMENT.name:  # netted over instruments
            return bool(subjects - {_MONEY})
        return bool(subjects & ({instrument, None} if instrument else {_MONEY}))


def causes_of(journal: Journal, seal: Seal) -> tuple[Cause, ...]:
    """A reversal's reopening, or the amendments that waited for a restatement and reach its day."""
    at, day = seal.event_number, seal.event.day
    earlier = (s for s in reversed(journal.clearing().seals.values()) if s.event_number < at)
    settling = (s for s in earlier if s.event.ends_restatement or not s.event.adjusted_on)
    made = journal.amendments().between(next((s.event_number for s in settling), 0), at)
    if isinstance(seal.event, SealReversed):
        return (Cause(made[-1].event_number, made[-1].event.reason),)
    reaching = (m for m in made if m.event.first_day and m.event.first_day <= day)
    return tuple(Cause(m.event_number, m.event.reason, m.event.changes) for m in reaching)


def with_amendment(posting: Posting, causes: Sequence[Cause]) -> Posting:
    """Of several that were restated together, the last that can explain it; else the last."""
    kind, code = posting.original_kind.name, posting.instrument
    fitting = [c for c in causes if any(c.bears_on(a, kind, code) for a in posting.members)]
    return posting._replace(amendment=max((c.amendment for c in fitting or causes), default=None))

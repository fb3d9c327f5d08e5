"""The very bytes that officers sign. docs/format.md gives the same, for other programs."""

import hashlib
from typing import Any

import orjson

from marginbook.domain.log.events import TradesRecorded
from marginbook.domain.log.oversight import Proposal, ProposalApproved
from marginbook.infrastructure.builtin import BUILT_IN
from marginbook.infrastructure.chain import Link
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.structure import to_plain

PROPOSAL_FORMAT = "marginbook-proposal-1"
# Whichever write first needs a built-in term copies it into the log, so no proposer can foresee it.
_COPIED = "first-seen", "products", "instruments", "aliases", "sessions", "calendar-years"


def sha256_of(value: object) -> str:
    return hashlib.sha256(_canonical(value)).hexdigest()


def proposers_message(proposal: Proposal) -> bytes:
    return _canonical({"format": PROPOSAL_FORMAT} | to_plain(proposal))


def approvers_message(approval: ProposalApproved, head: str) -> bytes:
    """`head` is the hash of the event before the approval, which fixes the whole log up to it."""
    names = "proposer_signature", "first", "results", "approved_by"
    fields = {name: getattr(approval, name) for name in names}
    return _canonical({"format": "marginbook-approval-1", "head": head} | fields)


def proposed_events(journal: Journal, first: int, last: int) -> list[dict[str, Any]]:
    """The stored events, without what depends on where in the log they fall."""
    events: list[dict[str, Any]] = []
    places: dict[int, int] = {}
    for link in journal.links_between(first, last) if first <= last else ():
        payload = _payload(journal, link)
        if link.originator_id in _COPIED and payload["origin"] == to_plain(BUILT_IN):
            continue
        payload.get("origin", {}).pop("import_number", None)
        for void in payload.get("voids", ()):
            void["position"] = places.get(void["position"], void["position"])
        events.append({"stream": link.originator_id, "topic": link.topic, "payload": payload})
        places[link.id] = -len(events)
    return events


def _payload(journal: Journal, link: Link) -> dict[str, Any]:
    """A batch counts by its rows, since two machines may pack the same rows differently."""
    payload: dict[str, Any] = orjson.loads(link.state.partition(b"\n")[0])
    event = journal.event_of(link)
    if isinstance(event, TradesRecorded) and event.packed:
        rows = event.packed.unpack(event.packed.columns).iter_rows(named=True)
        payload["rows"] = [{k: v for k, v in row.items() if v is not None} for row in rows]
    return payload


def _canonical(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SORT_KEYS)

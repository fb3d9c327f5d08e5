"""`--propose` and `approve`. Both run the same request, so they differ only if the ledger does."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from marginbook.application import gate
from marginbook.application.four_eyes import signed
from marginbook.application.four_eyes.effect import Effect, effect_of
from marginbook.application.four_eyes.proposal_file import (
    SignedProposal,
    proposal_bytes,
    read_proposal,
)
from marginbook.application.four_eyes.request import Request, carry_out
from marginbook.application.progress import Progress
from marginbook.domain.basics.errors import InputError, UsageError
from marginbook.domain.log.events import Origin
from marginbook.domain.log.oversight import ProposalApproved
from marginbook.infrastructure.checkpoints import Signer
from marginbook.infrastructure.files import write_new
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.store import Store
from marginbook.projections.explanations.event import summary as event_in_words
from marginbook.projections.output.report import Report


@dataclass(frozen=True, slots=True, kw_only=True)
class ApprovalSummary:
    """What an approval did, or would do. `records` has all its events in words.

    `touched` are cleared days. `money` is what each account gets in all, and `daily_money` on each
    day. `number` is that of the import or undo, if one was recorded.
    """

    command: str
    reason: str | None
    proposed_by: str
    approved_by: str
    records: tuple[str, ...]
    changes: tuple[str, ...]
    touched: tuple[dt.date, ...]
    money: Report
    daily_money: Report
    number: int | None
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


def propose(
    store: Store, request: Request, origin: Origin, key: Path, output: Path, progress: Progress
) -> Any:
    """Returns the summary that a dry run of the command would."""
    signer = Signer(key)

    def work(journal: Journal) -> tuple[Any, bytes]:
        head, name = journal.recorder.head, _officer(journal, signer, key)
        if not journal.oversight().standing(head.event_number).has_two_officers:
            problem = f"Nobody could approve it: {name} is the only officer."
            raise UsageError(f"{problem} Record another with `officer`.", argument="propose")
        run = partial(carry_out, request, journal, replace(origin, by=name), store.database)
        summary, effect = effect_of(journal, partial(run, progress))
        if not effect.events:
            raise UsageError("There is nothing to propose: the ledger holds all of it already.")
        # Other imports may come before the approval, so "last" must become a number.
        undone = {"import": summary.undone} if request["command"] == "undo" else {}
        content = {
            "proposed_by": name,
            "reason": origin.reason,
            "effect": effect.as_proposed(),
            "request": request | undone,
            "events": effect.events,
            "position": head.event_number,
            "head": head.hash,
        }
        if request["command"] in ("import", "undo"):
            summary = replace(summary, number=None, money=effect.money if effect.touched else None)
        return summary, proposal_bytes(content, signer)

    summary, content = gate.write(store, work, dry_run=True)
    write_new(output, content)
    return summary


def approve(
    store: Store, file: Path, key: Path, origin: Origin, dry_run: bool, progress: Progress
) -> ApprovalSummary:
    signer, offered = Signer(key), read_proposal(file)
    content, proposal = offered.content, offered.proposal
    origin = replace(origin, by=proposal.proposed_by, reason=content["reason"])

    def work(journal: Journal) -> ApprovalSummary:
        first, name = journal.last_event + 1, _approver(journal, offered, signer, file, key)
        run = partial(carry_out, content["request"], journal, origin, store.database, progress)
        try:
            summary, effect = effect_of(journal, run)
        except (InputError, UsageError) as error:
            raise _other_effect(file, f"It would be refused. {error}") from None
        _check_same(effect, content, file)
        records = [event_in_words(journal.event(n)) for n in range(first, journal.last_event + 1)]
        approval = ProposalApproved(
            proposal=proposal,
            proposer_signature=offered.signature,
            first=first,
            results=effect.results,
            approved_by=name,
            approver_signature="",
        )
        signature = signer.sign(signed.approvers_message(approval, journal.recorder.head.hash))
        journal.append(journal.oversight(), replace(approval, approver_signature=signature))
        return ApprovalSummary(
            command=content["request"]["command"],
            reason=origin.reason,
            proposed_by=proposal.proposed_by,
            approved_by=name,
            records=tuple(records),
            changes=tuple(effect.changes),
            touched=tuple(effect.touched),
            money=effect.money,
            daily_money=effect.daily_money,
            number=None if dry_run else getattr(summary, "number", None),
            warnings=summary.warnings,
            notices=summary.notices,
        )

    return gate.write(store, work, dry_run=dry_run)


def _officer(journal: Journal, signer: Signer, key: Path) -> str:
    name = journal.oversight().standing(journal.last_event).officer_with(signer.public_key)
    if name is None:
        message = f"Nothing was recorded: {key} is no officer's key. `status` names the officers."
        raise UsageError(message, argument="key")
    return name


def _approver(
    journal: Journal, offered: SignedProposal, signer: Signer, file: Path, key: Path
) -> str:
    """The gate would refuse all of these too, but only after the work, and less plainly."""
    proposal, oversight = offered.proposal, journal.oversight()
    officers = oversight.standing(journal.last_event).officers
    if journal.recorder.read_head(proposal.position).hash != proposal.head:
        problem = "is for another ledger. Check --ledger"
    elif number := oversight.application_of(proposal):
        problem = f"was applied before, by event {number}. To repeat it, propose it anew"
    elif officers.get(proposal.proposed_by) != offered.content["public_key"]:
        problem = (
            f"is signed by {proposal.proposed_by}, who is no longer an officer with that key. "
            "Have an officer propose it anew"
        )
    elif (name := _officer(journal, signer, key)) == proposal.proposed_by:
        problem = f"is {name}'s own proposal. Another officer must approve it"
    else:
        return name
    raise UsageError(f"Nothing was recorded: {file} {problem}.", argument="proposal")


def _check_same(effect: Effect, content: dict[str, Any], file: Path) -> None:
    for name, now in effect.as_proposed().items():
        if now != (then := content["effect"].get(name)):
            what = name.replace("_", " ").capitalize()
            raise _other_effect(file, f"{what}, as proposed: {_few(then)}. Now: {_few(now)}.")
    if signed.sha256_of(effect.events) != signed.sha256_of(content["events"]):
        raise _other_effect(file, "It would record other rows.")


def _few(value: object) -> str:
    items = value if isinstance(value, list) else [value or "none"]
    return "; ".join(map(str, items[:6] or ["none"])) + "; …" * (len(items) > 6)


def _other_effect(file: Path, how: str) -> UsageError:
    message = f"Nothing was recorded: {file} would now have another effect, so propose it anew."
    return UsageError(f"{message} {how}", argument="proposal")

"""A proposal's file: JSON that a person can read, and all of it signed."""

from pathlib import Path
from typing import Any, NamedTuple

from marginbook.application.four_eyes import signed
from marginbook.domain.basics.errors import DamagedLedgerError, UsageError
from marginbook.domain.log.oversight import Proposal
from marginbook.infrastructure.checkpoints import Signer, as_file, decoding, is_signed, read_fields

_FIELDS: dict[str, Any] = {"proposed_by": str, "reason": str | None, "position": int}
_FIELDS |= {"effect": dict, "request": dict}


class SignedProposal(NamedTuple):
    content: dict[str, Any]
    proposal: Proposal
    signature: str


def proposal_bytes(content: dict[str, Any], signer: Signer) -> bytes:
    content = {"format": signed.PROPOSAL_FORMAT, **content, "public_key": signer.public_key}
    signature = signer.sign(signed.proposers_message(_proposal_of(content)))
    return as_file(content | {"signature": signature})


def read_proposal(file: Path) -> SignedProposal:
    """It is as its signer wrote it. Whether that is an officer is for the ledger to say."""
    try:
        content = read_fields(file, str(file))
        with decoding(str(file)):
            is_whole = all(isinstance(content[name], kind) for name, kind in _FIELDS.items())
            if content["format"] != signed.PROPOSAL_FORMAT or not is_whole:
                raise ValueError("another format")
            signature, proposal = content.pop("signature"), _proposal_of(content)
            if is_signed(signed.proposers_message(proposal), signature, content["public_key"]):
                return SignedProposal(content, proposal, signature)
        problem = "was altered after it was signed"
    except DamagedLedgerError as error:
        problem = f"is no proposal, or was altered: {error.problem}"
    message = f"Nothing was recorded: {file} {problem}. Ask its proposer for the original."
    raise UsageError(message, argument="proposal")


def _proposal_of(content: dict[str, Any]) -> Proposal:
    return Proposal(
        proposed_by=content["proposed_by"],
        position=content["position"],
        head=content["head"],
        content_sha256=signed.sha256_of(content),
        events_sha256=signed.sha256_of(content["events"]),
    )

"""Checking signed statements: one by its proof alone, or all of them against the events."""

from __future__ import annotations

import datetime as dt
import hashlib
import re
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from marginbook.application.statements import proof
from marginbook.domain.basics.errors import DamagedLedgerError, UsageError
from marginbook.infrastructure import checkpoints
from marginbook.infrastructure.checkpoints import Checkpoint, Fields, decoding
from marginbook.infrastructure.files import read_file
from marginbook.infrastructure.legacy.statements import FIRST_FORMAT
from marginbook.infrastructure.merkle import root_from
from marginbook.projections.statements import FORMAT, layout
from marginbook.projections.statements.documents import FORMATS
from marginbook.projections.statements.tables import Section

if TYPE_CHECKING:
    from marginbook.application.progress import Progress
    from marginbook.infrastructure.journal import Journal

_FORMATS = FIRST_FORMAT, FORMAT


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementCheck:
    """True if the key signed this statement. Only then does it give the figures.

    `figures` are as in the file, and `heading` and `sections` as in the document. `document` is the
    file beside it that was found to be the one issued with it. `root` names the signed tree.
    """

    problem: str | None = None
    figures: dict[str, Any] = field(default_factory=dict)
    heading: dict[str, str] = field(default_factory=dict)
    sections: tuple[Section, ...] = ()
    document: Path | None = None
    root: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return self.problem is None

    def __bool__(self) -> bool:
        return self.ok


def check_statement(file: Path, key: Path) -> StatementCheck:
    checkpoints.public_key(key)
    if (ending := file.suffix.lower()[1:]) in FORMATS:
        message = (
            f"The proof is not in the {ending.upper()} file. Name {file.with_suffix('.json')}."
        )
        raise UsageError(message, argument="file")
    try:
        figures = checkpoints.read_fields(file, str(file))
        if figures.get("format") == checkpoints.PERIOD:
            raise UsageError(f"{file} signs a whole period. `verify --checkpoint` checks it.")
        root = _check_proof(figures, key, str(file))
        document, unchecked = _check_document(file, figures["document"])
    except DamagedLedgerError as error:
        return StatementCheck(problem=str(error))
    return StatementCheck(
        figures=figures,
        heading=layout.heading(figures),
        sections=tuple(layout.sections(figures)),
        document=document,
        root=root,
        warnings=(*layout.cautions(figures), *unchecked),
    )


def _check_proof(figures: Fields, key: Path, place: str) -> str:
    """Takes the proof out of `figures`. All that is left is hashed, so nothing can be added."""
    if "proof" not in figures:
        raise DamagedLedgerError(place, "it has no proof: it was issued without a key, or changed")
    inclusion = figures.pop("proof")
    with decoding(place):
        signed = checkpoints.signed_fields(inclusion["checkpoint"], key, place)
        if signed != inclusion["checkpoint"] or len(inclusion) != 4:
            raise ValueError("its proof has a field that nothing signs")
        if type(inclusion["index"]) is not int or type(inclusion["path"]) is not list:
            raise ValueError("another format")
        leaf = proof.leaf(_hash(inclusion["salt"]), figures)
        root = root_from(leaf, inclusion["index"], signed["size"], [*map(_hash, inclusion["path"])])
        if root != _hash(signed["root"]):
            raise DamagedLedgerError(
                place, "it is not the statement that was signed: it was changed"
            )
    if figures["format"] not in _FORMATS:
        raise UsageError(f"A newer release wrote {place}. Upgrade marginbook.")
    return str(signed["root"])


def _hash(text: str) -> bytes:
    if not re.fullmatch("[0-9a-f]{64}", text):
        raise ValueError("a hash is misspelled")
    return bytes.fromhex(text)


def _check_document(file: Path, issued: Fields) -> tuple[Path | None, list[str]]:
    document = file.with_suffix(f".{issued['format']}")
    others = (file.with_suffix(f".{ending}") for ending in FORMATS if ending != issued["format"])
    unchecked = [f"{other} is not covered by the proof." for other in others if other.exists()]
    if not document.exists():
        return None, [*unchecked, f"{document} is not there, so no document was checked."]
    if hashlib.sha256(read_file(document)).hexdigest() != issued["sha256"]:
        problem = (
            f"it is not the document that was issued with {file.name}: it was changed, saved anew "
            "or mixed up. Move it away to see the signed figures"
        )
        raise DamagedLedgerError(str(document), problem)
    return document, unchecked


def recompute(journal: Journal, checkpoint: Checkpoint, progress: Progress) -> int:
    """Make a signed period's statements anew from the events. Returns how many there are."""
    from marginbook.application.statements.issuing import read_period
    from marginbook.projections.statements.figures import statement
    from marginbook.projections.view import View

    fields, place = checkpoint.fields, checkpoint.place
    with decoding(place):
        start, end = map(dt.date.fromisoformat, (fields["start"], fields["end"]))
        seed, digests = _hash(fields["seed"]), [_hash(text).hex() for text in fields["documents"]]
        account, issuer, format = (fields[n] for n in ("account", "issuer", "document_format"))
        if not all(text is None or text.encode() for text in (account, issuer, format)):
            raise ValueError("another format")
        # The signature does not cover this field, but every leaf does.
        if (version := fields.get("statement_format", FIRST_FORMAT)) not in _FORMATS:
            raise ValueError("its statement format was changed, or is of a newer release")
    with ExitStack() as cursors:
        view = View(journal, cursors, checkpoint.head.event_number, account, None, start, end)
        period = read_period(view, progress)
    if len(period.accounts) != len(digests):
        problem = f"it lists {len(digests)} statements, and the events give {len(period.accounts)}"
        raise DamagedLedgerError(place, problem)
    leaves = []
    for done, (account, digest) in enumerate(zip(period.accounts, digests, strict=True)):
        progress("Recomputing statements", done, len(digests))
        figures = proof.with_document(statement(period, account, issuer, version), format, digest)
        leaves.append(proof.leaf(proof.salt(seed, account), figures))
    tree, _ = proof.tree_of(seed, leaves)
    if (tree.size, tree.root.hex()) != (fields["size"], fields["root"]):
        problem = "the events give other statements than it signs, or its unsigned fields changed"
        raise DamagedLedgerError(place, problem)
    return len(leaves)

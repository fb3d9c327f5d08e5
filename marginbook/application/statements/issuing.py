"""The `statements` command."""

import hashlib
import secrets
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

import orjson

from marginbook.application.progress import Progress, checked_links
from marginbook.application.replay import Replayer
from marginbook.application.statements import proof
from marginbook.application.statements.folder import check_files, check_folder
from marginbook.domain.basics.errors import NotFoundError, UsageError
from marginbook.infrastructure.checkpoints import Fields, Signer, as_file
from marginbook.infrastructure.files import folder_written_whole, read_file
from marginbook.infrastructure.processes import can_start_processes, in_order, processes
from marginbook.projections.statements import FORMAT
from marginbook.projections.statements.documents import document
from marginbook.projections.statements.figures import statement
from marginbook.projections.statements.file_names import PERIOD_FILE, file_stems
from marginbook.projections.statements.layout import cautions
from marginbook.projections.statements.period import Period, has_statement
from marginbook.projections.view import View

# Fewer statements are written sooner than other processes start.
_WORTH_PROCESSES = 200
_STATEMENTS_A_TASK = 25


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementsSummary:
    """`documents` has each account's file. `checkpoint` is period.json, if they were signed."""

    documents: dict[str, Path]
    checkpoint: Path | None
    known_at: int
    warnings: tuple[str, ...]


def read_period(view: View, progress: Progress) -> Period:
    return Period(view, Replayer(view.journal).replay, partial(progress, "Reading days"))


def _period_to_issue(view: View, progress: Progress) -> Period:
    if view.account and not has_statement(view)(view.account):
        raise UsageError(
            f"{view.account} is an internal account or a group, and those get no statement. "
            "`report statement` lists one account's movements.",
            argument="account",
        )
    period = read_period(view, progress)
    if not period.accounts:
        who = f"No client's account {view.account!r}" if view.account else "No account"
        message = f"{who} has anything booked by {view.end}, so there is no statement."
        remedy = "Check the name and the dates" if view.account else "Check the dates"
        raise NotFoundError(f"{message} {remedy}, and that those days are cleared.")
    return period


def one_statement(
    view: View, format: str, issuer: str | None, fonts: Sequence[Path], progress: Progress
) -> bytes:
    period = _period_to_issue(view, progress)
    figures = statement(period, period.accounts[0], issuer)
    return as_file(figures) if format == "json" else document(figures, format, fonts)


def issue(
    view: View,
    folder: Path,
    format: str,
    key: Path | None,
    issuer: str | None,
    fonts: Sequence[Path],
    progress: Progress,
) -> StatementsSummary:
    check_folder(folder)
    signer = Signer(key) if key else None
    if signer:
        deque(checked_links(view.journal, progress), maxlen=0)
    period = _period_to_issue(view, progress)
    stems = file_stems(period.accounts)
    check_files(folder, stems, (str(period.start), str(period.end)))
    seed = secrets.token_bytes(32)
    with folder_written_whole(folder, last=PERIOD_FILE) as draft:
        written = []
        for hashes in _write_all(period, issuer, _Writer(draft, format, fonts, seed), stems):
            written.append(hashes)
            progress("Writing statements", len(written), len(stems))
        if signer:
            digests, leaves = zip(*written, strict=True)
            checkpoint = _prove(period, signer, seed, leaves, draft, stems, progress)
            recipe: Fields = {"account": view.account, "issuer": issuer, "seed": seed.hex()}
            recipe |= {"statement_format": FORMAT, "document_format": format, "documents": digests}
            (draft / PERIOD_FILE).write_bytes(as_file(checkpoint | recipe))
    return StatementsSummary(
        documents={account: folder / f"{stem}.{format}" for account, stem in stems.items()},
        checkpoint=folder / PERIOD_FILE if signer else None,
        known_at=view.at,
        warnings=(
            *view.journal.warnings,
            *view.journal.notices,
            *cautions(statement(period, period.accounts[0], issuer)),
        ),
    )


@dataclass(frozen=True, slots=True)
class _Writer:
    folder: Path
    format: str
    fonts: Sequence[Path]
    seed: bytes

    def write(self, statements: list[tuple[str, Fields]]) -> list[tuple[str, bytes]]:
        """Write each statement's two files. Return its document's digest, and its leaf."""
        hashes = []
        for stem, bare in statements:
            rendered = document(bare, self.format, self.fonts)
            digest = hashlib.sha256(rendered).hexdigest()
            figures = proof.with_document(bare, self.format, digest)
            (self.folder / f"{stem}.{self.format}").write_bytes(rendered)
            (self.folder / f"{stem}.json").write_bytes(as_file(figures))
            hashes.append((digest, proof.leaf(proof.salt(self.seed, bare["account"]), figures)))
        return hashes


def _write_all(
    period: Period, issuer: str | None, writer: _Writer, stems: dict[str, str]
) -> Iterator[tuple[str, bytes]]:
    statements = ((stem, statement(period, account, issuer)) for account, stem in stems.items())
    batches = iter(lambda: list(islice(statements, _STATEMENTS_A_TASK)), [])
    tasks = (partial(writer.write, batch) for batch in batches)
    with ExitStack() as stack:
        if len(stems) >= _WORTH_PROCESSES and can_start_processes():
            results = in_order(stack.enter_context(processes()), tasks)
        else:
            results = (task() for task in tasks)
        yield from chain.from_iterable(results)


def _prove(
    period: Period,
    signer: Signer,
    seed: bytes,
    leaves: tuple[bytes, ...],
    folder: Path,
    stems: dict[str, str],
    progress: Progress,
) -> Fields:
    """Sign the tree, and add to each statement its path to the root."""
    tree, indexes = proof.tree_of(seed, leaves)
    dates = {"start": str(period.start), "end": str(period.end)}
    checkpoint = signer.checkpoint(period.head, **dates, size=tree.size, root=tree.root.hex())
    for done, ((account, stem), leaf) in enumerate(zip(stems.items(), leaves, strict=True)):
        progress("Adding proofs", done, len(stems))
        inclusion = {
            "salt": proof.salt(seed, account).hex(),
            "index": indexes[leaf],
            "path": [node.hex() for node in tree.path(indexes[leaf])],
            "checkpoint": checkpoint,
        }
        file = folder / f"{stem}.json"
        file.write_bytes(as_file(orjson.loads(read_file(file)) | {"proof": inclusion}))
    return checkpoint

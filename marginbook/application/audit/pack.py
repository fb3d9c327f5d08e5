"""The audit pack: the log, the ledger's figures for a period, and a program that checks them.

Nothing is replayed or mended on the way out. If the ledger is wrong, the pack must show it.
"""

from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from marginbook.application.progress import Progress, checked_links
from marginbook.domain.basics.errors import UsageError
from marginbook.infrastructure.archive import write_archive
from marginbook.infrastructure.checkpoints import Signer, as_file
from marginbook.infrastructure.files import folder_written_whole
from marginbook.infrastructure.outputs import check_ending
from marginbook.projections.output.formats import write_rows
from marginbook.projections.reports import Definition, definition
from marginbook.projections.reports.futures import positions, vm
from marginbook.projections.reports.registers import balances, postings_of
from marginbook.projections.view import Row, View
from marginbook.projections.workpaper import write_workpaper

_SCRIPT, _INSTRUCTIONS = "reperform.py", "README.md"


def write_pack(view: View, output: Path, key: Path | None, progress: Progress) -> None:
    _check(view, output)
    signer, journal = Signer(key) if key else None, view.journal
    head, given = journal.recorder.head, files("marginbook.audit_pack")
    with folder_written_whole(output, last=_SCRIPT) as folder:
        with (folder / "log.jsonl").open("wb") as file:
            write_archive(file, journal.format_version, checked_links(journal, progress))
        _write_figures(view, folder)
        with (folder / "workpaper.xlsx").open("wb") as file:
            write_workpaper(file, view, seed=head.hash)
        (folder / "pack.json").write_bytes(as_file({"from": view.start, "to": view.end}))
        if signer:
            (folder / "checkpoint.json").write_bytes(as_file(signer.checkpoint(head)))
            (folder / "checkpoint.pub").write_bytes(signer.public_key_file())
        page = (given / _INSTRUCTIONS).read_text("utf-8")
        page = page.format(start=view.start, end=view.end, position=view.at, head=head.hash)
        (folder / _INSTRUCTIONS).write_text(page, "utf-8")
        (folder / _SCRIPT).write_bytes((given / _SCRIPT).read_bytes())


def _check(view: View, output: Path) -> None:
    check_ending(output, "an audit pack's folder")
    if output.exists() and not (output.is_dir() and not any(output.iterdir())):
        message = f"{output} exists, and a pack needs a new or empty folder. Name another."
        raise UsageError(message, argument="output")
    if not view.days():
        through = view.clearing.cleared_through or "no day yet"
        problem = f"No day from {view.start} to {view.end} is cleared ({through} is)."
        raise UsageError(f"{problem} Check the period, or run `clear`.", argument="start")


def _write_figures(view: View, folder: Path) -> None:
    def write(name: str, rows: Iterable[Row], report: Definition | None = None) -> None:
        report = report or definition(name)
        with (folder / f"{name}.csv").open("wb") as file:
            write_rows(file, "csv", name, report.columns, report.typed(rows))

    write("vm", vm(view))
    write("balances", balances(view))
    # Only the columns that the script checks.
    write("positions", positions(view), Definition(positions, "account instrument position"))
    # The report goes by the date of booking, and would leave out later adjustments of the period.
    seals = (seal for seal in view.clearing.seals if view.covers(seal.event.day))
    write("postings", (row for seal in seals for row in postings_of(view, seal)))

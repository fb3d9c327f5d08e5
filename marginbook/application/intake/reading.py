"""Where an import's tables come from: files, or a host program's dataclasses and frames."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from marginbook.application.intake.profiles import with_profiles
from marginbook.domain.basics.errors import Fault, RuleError, UsageError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import INPUT_TABLES, Control, Fact, Trade
from marginbook.domain.facts.cells import spell
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.facts.controls import UNREAD_COLUMNS
from marginbook.domain.market.market import Market
from marginbook.importers import ReadOptions, Table, find_files, frame_of, read_file, read_frame
from marginbook.importers.files import printable
from marginbook.importers.formats import read_profile
from marginbook.importers.profiles.profile import Profile
from marginbook.importers.profiles.recorded import profile_table
from marginbook.importers.source import reported
from marginbook.infrastructure.database import Database

DATACLASSES = "dataclasses"
Reader = Callable[[Market, Faults], list[Table]]


def read_paths(
    paths: Sequence[Path], options: ReadOptions, database: Database, market: Market, faults: Faults
) -> list[Table]:
    """The tables of all the files but the ledger, which may lie in a folder that is imported."""
    sender, values = options.sender, options.values
    files = [f for f in find_files(paths, faults) if f in paths or not database.owns(f)]
    profiles, others = _profiles_among(files, faults)
    # One that is named with --profile may lie beside the files that it describes.
    profiles = [each for each in profiles if not sender or each.sha256 != sender.sha256]
    tables = []
    for profile in () if options.reconciling else profiles:
        with reported(profile.name, faults):
            tables.append(profile_table(profile))
    options = with_profiles(options, market, profiles)
    for file in others:
        for table in read_file(file, options, faults):
            table.path = file
            tables.append(table)
    if faults.count:
        return tables
    if files and not tables:
        faults.add(Fault(file=files[0].name, problem="it holds no input", remedy="Name the tables"))
    if sender and not any(table.profile_sha256 == sender.sha256 for table in tables):
        problem = "the profile fits none of the tables, so they are read without it"
        remedy = (
            "Check its `table` and its titles. It beats a recorded profile only if it has `titles`"
        )
        warning = Fault(file=sender.name, problem=problem, remedy=remedy)
        faults.warnings.add("unused profile", warning)
    # A FIX log takes the values that it has use for, and refuses any other.
    for name in () if any(table.consult for table in tables) else values:
        if not any(name in table.used_values for table in tables):
            problem, remedy = "no table lacks this column, so it is not used", "Check the option"
            faults.warnings.add(name, Fault(file=f"--set {name}", problem=problem, remedy=remedy))
    return tables


def _profiles_among(files: Sequence[Path], faults: Faults) -> tuple[list[Profile], list[Path]]:
    """Profiles are read first, since they say how the other files are."""
    profiles, others = [], []
    for file in files:
        try:
            if profile := read_profile(file):
                profiles.append(profile)
            else:
                others.append(file)
        except RuleError as error:
            faults.add(error.at(printable(file.name), None))
            faults.raise_any()  # its sender's files would only be misread
    return profiles, others


def host_reader(facts: object, name: str) -> Reader:
    """A reader that can be called twice, even if `facts` is a generator or a stream."""
    if hasattr(facts, "__arrow_c_stream__"):
        frame = frame_of(facts, name)
        return lambda market, faults: [
            read_frame(frame, name, faults, with_profiles(ReadOptions(), market))
        ]
    if not isinstance(facts, Iterable):
        raise UsageError("Pass a list of facts, or a polars or Arrow table.", argument="facts")
    return HostFacts(list(facts), name)


@dataclass(frozen=True, slots=True)
class HostFacts:
    """The reader of a host's dataclasses. A fact's row is its place in the call."""

    facts: Sequence[object]
    name: str
    first_row: int = 1

    def __call__(self, _: Market, faults: Faults) -> list[Table]:
        return _tables_of(self.facts, self.name, faults, self.first_row)


def safe_controls(market: Market, faults: Faults) -> list[Table]:
    """What `init` records."""
    if market.history.last_event:
        raise UsageError(
            "This ledger exists already. To turn its control on, import a controls table: "
            f"control,value / {UNREAD_COLUMNS},refuse",
            argument="location",
        )
    return _tables_of([Control(control=UNREAD_COLUMNS, value="refuse")], "(init)", faults)


def _tables_of(facts: Sequence[object], file: str, faults: Faults, first: int = 1) -> list[Table]:
    by_kind: dict[type[Fact], list[list[object]]] = defaultdict(list)
    for number, fact in enumerate(facts, first):
        kind = next((table for table in INPUT_TABLES if isinstance(fact, table)), None)
        if kind is None:
            problem = f"a {type(fact).__name__} is not a fact"
            remedy = "Pass a Trade, a Price or the like"
            faults.add(Fault(file=file, row=number, problem=problem, remedy=remedy))
            continue
        row: list[object] = [number]
        for name in columns_of(kind):
            try:
                row.append(spell(value := getattr(fact, name)))
            except RuleError as error:
                faults.add(replace(error.at(file, number, str(value)), column=name))
        if len(row) > len(columns_of(kind)):
            by_kind[kind].append(row)
    return [
        Table(kind=kind, file=file, sha256=None, form=DATACLASSES, chunks=[_frame(kind, rows)])
        for kind, rows in by_kind.items()
    ]


def _frame(kind: type[Fact], rows: list[list[object]]) -> pl.DataFrame:
    schema = {"row": pl.Int64} | dict.fromkeys(columns_of(kind), pl.String)
    frame = pl.DataFrame(rows, schema=schema, orient="row")
    return frame.drop("time") if kind is Trade and not frame["time"].count() else frame

"""What every reader gives: a table whose cells are plain text."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from marginbook.domain.basics.errors import RuleError, UsageError
from marginbook.domain.facts import Fact
from marginbook.domain.facts.cells import spell
from marginbook.importers.profiles.loading import load_profile
from marginbook.importers.profiles.profile import ALL_FIELDS, Profile, field_named
from marginbook.infrastructure import fingerprints

if TYPE_CHECKING:
    from marginbook.importers.profiles.draft import Findings


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says of the files, where they do not speak for themselves."""

    encoding: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    # A built-in profile's name, or a profile's file.
    profile: str | PathLike[str] | None = None
    # Values for the columns that a table lacks.
    set: Mapping[str, str] | None = None
    # The same columns are a statement to `reconcile`, and openings to `import`.
    reconciling: bool = False
    make_ids: bool = False
    # The ledger's profiles, one for each table that they serve.
    recorded: Sequence[Profile] = ()
    # No table is refused or read: each only gets its `findings`.
    drafting: bool = False
    fingerprint: Callable[[Path], fingerprints.Fingerprint] = fingerprints.fingerprint

    @cached_property
    def sender(self) -> Profile | None:
        """The profile. Its file is read once, however many files it serves."""
        return None if self.profile is None else load_profile(self.profile)

    @cached_property
    def values(self) -> dict[str, str]:
        """`set`, by the names of the fields, in plain text."""
        values = {}
        for name, value in (self.set or {}).items():
            try:
                if not (text := spell(value)):
                    raise RuleError("it is empty", "Give it a value")
                values[field_named(str(name), ALL_FIELDS, "")] = text
            except RuleError as error:
                raise UsageError(f"--set {name}: {error}", argument="set") from None
        return values


@dataclass(slots=True, kw_only=True)
class Table:
    """The rows of one kind of fact from one file.

    `chunks` is read once, in file order. Each chunk has `row` (Int64: the line or record, as its
    user would find it) and those of the kind's columns that the file has, as String or
    Categorical. Cells are trimmed plain text (see `domain.cells`), and null where empty. A cell
    that the reader cannot make sense of is passed on as it is, to be refused with its row.
    `skipped` and `notices` may grow while the chunks are read.
    """

    kind: type[Fact]
    file: str
    sha256: str | None
    form: str
    chunks: Iterable[pl.DataFrame]
    # A publisher's file covers a whole market, so it may leave a listing incomplete, and its
    # prices for contracts that the ledger does not know are skipped, not refused.
    published: bool = False
    # It is all of a large file, so it may be read beside any other table.
    is_large: bool = False
    # The title of a trade's date, if that does not say whether it is the trading day.
    bare_date: str | None = None
    # The profile by which it was read, if any.
    profile: str | None = None
    profile_sha256: str | None = None
    # For a reader that must ask the ledger. An import calls it before it reads the trades' chunks.
    consult: Callable[[Any], None] | None = None
    # The rows that were skipped as cancelled, with their `status`. It grows as `skipped` does.
    voided: list[pl.DataFrame] = field(default_factory=list)
    # The fields that it took from `ReadOptions.set` or from its profile.
    used_values: Set[str] = frozenset()
    skipped: int = 0
    ignored_columns: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    # The file as its user named it, which may be an archive or a workbook.
    path: Path | None = None
    # What a draft profile says of it, if that is all that it is read for.
    findings: "Findings | None" = None

    def count_left_out(self, count: int, notice: str) -> None:
        if count:
            self.skipped += count
            self.notices.append(f"{notice}: {count}")

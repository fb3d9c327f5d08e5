"""What a profile says."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from marginbook.domain.facts import Fact
from marginbook.importers.spellings.titles import title_key

# Stands for the lines of text above a row, as if they were one of its columns.
HEADING = "heading"


@dataclass(frozen=True, slots=True)
class Titles:
    """Where a field is found: under the first of `titles` that a table has, or as their sum."""

    titles: tuple[str, ...]
    summed: bool = False
    optional: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Rule:
    """What becomes of the rows in which one of `columns` fits `pattern`, or has one of `flags`."""

    columns: tuple[str, ...]
    pattern: str = ""
    flags: int = 0
    negated: bool = False
    skip: str | None = None
    notice: str | None = None
    values: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, kw_only=True)
class Profile:
    """How one sender's tables are read. `also` are further tables that the same rows give."""

    name: str
    sha256: str
    kind: type[Fact] | None = None
    recognised_by: tuple[str, ...] = ()
    columns: Mapping[str, Titles] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    scale: Mapping[str, Decimal] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    harmless: tuple[str, ...] = ()
    ignore_others: bool = False
    one_sided: bool = False
    published: bool = False
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    time_zone: str | None = None
    also: tuple["Profile", ...] = ()

    @property
    def needed(self) -> list[str]:
        """The titles that a table must have."""
        named = [t for where in self.columns.values() if not where.optional for t in where.titles]
        tested = [title for rule in self.rules for title in rule.columns]
        return [title for title in (*named, *tested) if title_key(title) != HEADING]

    @property
    def keys(self) -> set[str]:
        named = (title for where in self.columns.values() for title in where.titles)
        return set(map(title_key, (*named, *self.needed)))


NO_PROFILE = Profile(name="", sha256="")

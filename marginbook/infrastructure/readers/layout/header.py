"""Finding a table's header, and from its titles the kind of fact that the table holds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.domain.facts.columns import columns_of
from marginbook.infrastructure.readers import limits
from marginbook.infrastructure.readers.source import FileError
from marginbook.infrastructure.readers.spellings.titles import (
    CALENDAR_DAY,
    FIELDS_BY_TITLE,
    title_key,
)

_Place = TypeVar("_Place")

# Beside a kind's required fields. "a and b, or c" is met by both of a and b, or by c.
_ALSO_NEEDED: dict[type[Fact], tuple[str, ...]] = {
    facts.Trade: (
        "date, or time",
        "buyer and seller, or account and side",
        "quantity, or units",
        "price",
    ),
    facts.Product: ("tick, or tick_value",),
    facts.Price: (
        "settlement_price, or initial_margin, or price_limit, or tick_value, or funding, or "
        "dividend",
    ),
    facts.StatementLine: ("position, or vm, or fee",),
    facts.BalanceLine: ("balance, or margin",),
    facts.Reference: ("reference_price, or high and low",),
    facts.Listing: (
        "last_trading_day, or execution_day, or first_trading_day, or short_code, or "
        "initial_price, or tick, or formula, or rounding",
    ),
}


class NoTableError(FileError):
    def __init__(self) -> None:
        super().__init__(
            "no row of it has the column titles of an input table",
            "Give it a header such as trade_id,date,instrument,buyer,seller,quantity,price, or "
            "if it holds no input, leave it out of the import",
        )


@dataclass(frozen=True, slots=True)
class Header:
    """`places` gives each field's index in `titles`."""

    kind: type[Fact]
    titles: Sequence[str]
    places: dict[str, int]

    @property
    def ignored(self) -> list[str]:
        used = set(self.places.values())
        return [title for place, title in enumerate(self.titles) if title and place not in used]

    @property
    def unmet(self) -> list[str]:
        """The needs of its kind for which the table has no columns."""
        return [
            need
            for need in _needs(self.kind)
            if not any(self.places.keys() >= set(way.split(" and ")) for way in need.split(", or "))
        ]

    @property
    def missing(self) -> list[str]:
        """The unmet needs that no row can do without: cancellations and fix deals need less."""
        if self.kind is not facts.Trade:
            return self.unmet
        spared = _ALSO_NEEDED[facts.Trade][1:] if "action" in self.places else ["price"]
        return [need for need in self.unmet if need not in spared]

    @property
    def notices(self) -> list[str]:
        """Says which title was taken where two could stand for one field."""
        fields = FIELDS_BY_TITLE[self.kind]
        return [
            f"{field} is taken from {self.titles[self.places[field]]!r}, not from {title!r}"
            for title in self.ignored
            if (field := fields.get(title_key(title), "")) in self.places
        ]

    def check(self, row: int | None = None) -> None:
        if len(self.titles) > limits.MAX_COLUMNS:
            problem = f"it has more than {limits.MAX_COLUMNS:,} columns"
            raise FileError(problem, "Remove those that are not needed", row=row)
        keys = [title_key(title) for title in self.titles]
        for place in self.places.values():
            if keys.count(keys[place]) > 1:
                problem = "two columns have this title"
                raise FileError(problem, "Remove one", row=row, column=self.titles[place])
        if self.missing:
            raise self.lacking(self.unmet if "action" not in self.places else self.missing, row)

    def lacking(self, needs: Sequence[str], row: int | None) -> FileError:
        return FileError(
            f"it looks like a {self.kind.TABLE} table, but has no column for "
            + ", nor for ".join(needs),
            "Add what is missing, or correct its title in the header",
            row=row,
            column=needs[0] if needs[0].isidentifier() else None,
        )


def header_of(titles: Iterable[str], reconciling: bool = False) -> Header | None:
    """The kind that fits the titles best, or None if they are hardly a header at all."""
    trimmed = [title.strip() for title in titles]
    places: dict[str, int] = {}
    for place, title in enumerate(trimmed):
        places.setdefault(title_key(title), place)
    headers = (
        Header(kind, trimmed, _places(kind, places))
        for kind in FIELDS_BY_TITLE
        if not (reconciling and kind in (facts.OpeningPosition, facts.OpeningBalance))
    )
    return max((header for header in headers if len(header.places) > 1), key=_fit, default=None)


def required_header(titles: Iterable[str]) -> Header:
    """For the formats that name their columns."""
    header = header_of(titles)
    if header is None:
        raise NoTableError
    header.check()
    return header


def first_header(
    candidates: Iterable[tuple[_Place, Header | None]],
) -> tuple[_Place, Header] | None:
    """The header among a table's first rows, each of which comes with its place in the file."""
    doubtful = None
    for place, header in candidates:
        if header is None:
            continue
        known = len(header.places)
        if not header.missing or known > 3 or known == 3 > len(header.ignored):
            return place, header
        # A few known words may be details above the header, or a header that lacks columns.
        if known > len(header.ignored):
            doubtful = doubtful or (place, header)
    return doubtful


def title_rows_notice(count: int) -> list[str]:
    return [f"Rows above the header are left out: {count}"] if count else []


def _places(kind: type[Fact], titles: dict[str, int]) -> dict[str, int]:
    places: dict[str, int] = {}
    for key, field in FIELDS_BY_TITLE[kind].items():
        if key in titles:
            places.setdefault(field, titles[key])
    if CALENDAR_DAY in places and "time" not in places:
        places.setdefault("date", places.pop(CALENDAR_DAY))
    return places


def _needs(kind: type[Fact]) -> tuple[str, ...]:
    required = [name for name, column in columns_of(kind).items() if column.required]
    return (*required, *_ALSO_NEEDED.get(kind, ()))


def _fit(header: Header) -> tuple[int, int]:
    met = len(_needs(header.kind)) - len(header.unmet)
    unmet = len(header.missing if "action" in header.places else header.unmet)
    return 2 * met - unmet, len(header.places) * ("account" in header.places)

"""A table's header: which column stands for what, and what the table still lacks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.domain.facts.columns import columns_of
from marginbook.importers import limits
from marginbook.importers.profiles.draft import draft_remedy
from marginbook.importers.profiles.profile import Profile
from marginbook.importers.source import FileError
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings.titles import FIELDS_BY_TITLE, title_key

PARTIES = "buyer and seller, or account and side"
# Beside a kind's required fields. "a and b, or c" is met by both of a and b, or by c.
_ALSO_NEEDED: dict[type[Fact], tuple[str, ...]] = {
    facts.Trade: ("date, or time", PARTIES, "quantity, or units", "price"),
    facts.Product: ("tick, or tick_value",),
    facts.Price: (
        "settlement_price, or initial_margin, or price_limit, or tick_value, or funding, or "
        "dividend",
    ),
    facts.Reference: ("reference_price, or high and low",),
    facts.Listing: (
        "last_trading_day, or execution_day, or first_trading_day, or short_code, or "
        "initial_price, or tick, or formula, or rounding",
    ),
    facts.StatementLine: ("position, or vm, or fee",),
    facts.BalanceLine: ("balance, or margin",),
}
# The fields that follow from other columns.
_FOLLOW = {
    (t.CALENDAR_DAY,): ("date",),
    (t.FILLED,): ("quantity",),
    (t.FILL_PRICE,): ("price",),
    (t.BOUGHT, t.SOLD): ("quantity", "side"),
    (t.CREDIT, t.DEBIT): ("amount",),
}


class NoTableError(FileError):
    """`titles` are those of the row that looks most like a header."""

    def __init__(self, titles: Sequence[str] = (), row: int | None = None) -> None:
        remedy = (
            "Give it a header such as trade_id,date,instrument,buyer,seller,quantity,price, or "
            "if it holds no input, leave it out of the import"
        )
        if titles:
            remedy = Header(facts.Trade, titles, {}).draft
        super().__init__("no row of it has the column titles of an input table", remedy, row=row)


@dataclass(frozen=True)
class Header:
    """`places` gives each field's index in `titles`, and `values` the fields that are set.

    `also` are further tables that the same rows give.
    """

    kind: type[Fact]
    titles: Sequence[str]
    places: dict[str, int]
    values: Mapping[str, str] = field(default_factory=dict)
    profile: Profile | None = None
    also: tuple["Header", ...] = ()

    @property
    def fields(self) -> list[str]:
        rules = self.profile.rules if self.profile else ()
        ruled = (name for rule in rules for name in rule.values)
        return list(dict.fromkeys([*self.places, *self.values, *ruled]))

    @property
    def unused(self) -> list[int]:
        used = {place for header in (self, *self.also) for place in header.places.values()}
        return [place for place in range(len(self.titles)) if place not in used]

    @property
    def ignored(self) -> list[str]:
        named = set(map(title_key, self.profile.needed)) if self.profile else ()
        titles = (self.titles[place] for place in self.unused)
        return [title for title in titles if title and title_key(title) not in named]

    @property
    def unknown(self) -> list[int]:
        """The unused columns that nobody has called harmless."""
        profile = self.profile
        if profile is None:
            return self.unused
        if profile.ignore_others:
            return []
        return [place for place in self.unused if not profile.is_harmless(self.title(place))]

    @property
    def wanted(self) -> dict[int, bool]:
        """The places that a reader must give, and whether each holds numbers."""
        wanted = dict.fromkeys(self.unknown, False)
        for header in (self, *self.also):
            for title in header.profile.needed if header.profile else ():
                wanted.setdefault(self.place_of(title), False)
            wanted |= {at: t.is_number(header.kind, name) for name, at in header.places.items()}
        return wanted

    @cached_property
    def lenient(self) -> set[str]:
        """The fields whose doubtful cells are no reason to refuse a trade."""
        if self.kind is not facts.Trade:
            return {t.SETTLES}
        places = self.places
        lenient = {"amount", t.SETTLES, t.TYPE, t.UNIT, t.ZONE}
        if "quantity" in places:
            lenient |= {"units", t.BOUGHT, t.SOLD}
        if "price" in places and not places.keys() & {t.FILLED, t.STATUS}:
            lenient.add(t.FILL_PRICE)
        is_named = self.profile and "fee" in self.profile.columns
        if "fee" in places and not is_named and self.titles[places["fee"]].lower() != "fee":
            lenient |= {name for name in places if name.partition("+")[0] == "fee"}
        return lenient

    @property
    def titled_width(self) -> int:
        """The width without the empty columns that a trailing separator makes."""
        return max(place for place, title in enumerate(self.titles, 1) if title)

    def title(self, place: int) -> str:
        return self.titles[place] or f"column {place + 1}"

    def place_of(self, title: str) -> int:
        """-1 if there is no such title. "Qty, lots" and "Qty" differ only if the table has both."""
        for same in (str.casefold, title_key):
            for place in range(len(self.titles)):
                if same(self.title(place)) == same(title):
                    return place
        return -1

    @property
    def needs(self) -> tuple[str, ...]:
        required = [name for name, column in columns_of(self.kind).items() if column.required]
        return (*required, *_ALSO_NEEDED.get(self.kind, ()))

    @property
    def unmet(self) -> list[str]:
        """The needs of its kind for which the table has no columns."""
        has = set(self.fields)
        has.update(*(then for given, then in _FOLLOW.items() if has.issuperset(given)))
        return [
            need
            for need in self.needs
            if not any(has.issuperset(way.split(" and ")) for way in need.split(", or "))
        ]

    @property
    def missing(self) -> list[str]:
        """The unmet needs that no row can do without.

        Cancellations and fix deals need less, and a quantity's sign may give the side.
        """
        if self.kind is not facts.Trade:
            return self.unmet
        spared = ["price", PARTIES] if "account" in self.fields else ["price"]
        if "action" in self.fields:
            spared += _ALSO_NEEDED[facts.Trade][1:]
        return [need for need in self.unmet if need not in spared]

    @property
    def absent(self) -> list[str]:
        """The titles that its profile names, and that it lacks."""
        needed = self.profile.needed if self.profile else []
        return [title for title in needed if self.place_of(title) < 0]

    @property
    def is_complete(self) -> bool:
        return not (self.missing or self.absent)

    @property
    def notices(self) -> list[str]:
        """Says which title was taken where two could stand for one field."""
        fields = FIELDS_BY_TITLE[self.kind]
        return [
            f"{name} is taken from {self.titles[self.places[name]]!r}, not from {title!r}"
            for title in map(self.titles.__getitem__, self.unknown)
            if (name := fields.get(title_key(title), "")) in self.places
        ]

    @property
    def draft(self) -> str:
        lacking = [
            name
            for need in self.unmet
            for name in self._nearest_way(need)
            if name not in self.fields
        ]
        # To name a fee in a profile is to vouch for its sign, so a draft names no such column.
        sure = {name: place for name, place in self.places.items() if name not in self.lenient}
        return draft_remedy(self.kind, self.titles, sure, lacking)

    def check(self, row: int | None = None) -> None:
        if len(self.titles) > limits.MAX_COLUMNS:
            problem = f"it has more than {limits.MAX_COLUMNS:,} columns"
            raise FileError(problem, "Remove those that are not needed", row=row)
        if self.profile and self.absent:
            raise FileError(
                f"the profile {self.profile.name} names a column that the table lacks",
                f"Correct the profile, or leave it out. The titles are: {', '.join(self.titles)}",
                row=row,
                column=self.absent[0],
            )
        for name, place in self.places.items():
            same = str.casefold if self.profile and name in self.profile.columns else title_key
            if list(map(same, self.titles)).count(same(self.titles[place])) > 1:
                problem = "two columns have this title"
                raise FileError(problem, "Remove one", row=row, column=self.titles[place])
        if self.missing:
            raise self.lacking(self.unmet if "action" not in self.places else self.missing, row)

    def lacking(self, needs: Sequence[str], row: int | None) -> FileError:
        first = next(name for name in self._nearest_way(needs[0]) if name not in self.fields)
        remedy = "Add what is missing, or correct its title in the header"
        if first in ("account", "side", "date", "currency", "pair", "source", "instrument"):
            remedy += f". If all rows have the same, give it with --set {first}=VALUE"
        if self.ignored and not self.profile:
            remedy += f". Or keep the file as it is. {self.draft}"
        return FileError(
            f"it looks like a {self.kind.TABLE} table, but has no column for "
            + ", nor for ".join(needs),
            remedy,
            row=row,
            column=first,
        )

    def _nearest_way(self, need: str) -> list[str]:
        if need == PARTIES and not {"buyer", "seller"} & set(self.fields):
            return ["account", "side"]
        return need.split(", or ")[0].split(" and ")

"""A table's header: which column stands for what, and what the table still lacks."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.importers import limits
from marginbook.importers.fields import (
    CHECKING_FIELDS,
    PARTIES,
    PRICE,
    QUANTITY,
    Need,
    id_field,
    is_number,
    needs_of,
    summed_field,
)
from marginbook.importers.profiles.loading import built_in
from marginbook.importers.profiles.profile import NO_PROFILE, Profile
from marginbook.importers.source import FileError
from marginbook.importers.spellings.titles import field_of, split_title, title_key
from marginbook.importers.spellings.units import is_scaled

_TITLES_LISTED = 60
# One of these may well be the same in all of a file's rows.
SETTABLE = ("account", "side", "date", "currency", "pair", "source", "instrument")
# The fields that follow from other columns.
_FOLLOW = {
    ("calendar_day",): ("date",),
    ("filled",): ("quantity",),
    ("fill_price",): ("price",),
    ("bought", "sold"): ("quantity", "side"),
    ("credit", "debit"): ("amount",),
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


class SkippedError(FileError):
    """A profile says that the table holds no input."""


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
    read_above: Collection[int] = ()  # in a further table, the places that the first one reads
    makes_ids: bool = False
    left_behind: Profile | None = None  # one that may have served it before its titles changed

    @property
    def declared(self) -> Profile:
        """Its profile, or one that says nothing."""
        return self.profile or NO_PROFILE

    def is_harmless(self, title: str) -> bool:
        """Whether the profile says so of something that need be no column, such as a heading."""
        return title_key(title) in map(title_key, self.declared.harmless)

    @cached_property
    def harmless(self) -> set[int]:
        return {place for title in self.declared.harmless for place in self.places_of(title)}

    def has_any(self, *fields: str) -> bool:
        """Whether one of the fields has a column of its own."""
        return any(field in self.places for field in fields)

    @property
    def fields(self) -> list[str]:
        ruled = (name for rule in self.declared.rules for name in rule.values)
        made = filter(None, [id_field(self.kind) if self.makes_ids else None])
        return list(dict.fromkeys([*self.places, *self.values, *ruled, *made]))

    @property
    def unused(self) -> list[int]:
        used = {place for header in (self, *self.also) for place in header.places.values()}
        return sorted(set(range(len(self.titles))).difference(used, self.read_above))

    @property
    def ignored(self) -> list[str]:
        named = set(map(title_key, self.declared.needed))
        titles = (self.titles[place] for place in self.unused)
        return [title for title in titles if title and title_key(title) not in named]

    @property
    def unknown(self) -> list[int]:
        """The unused columns that nobody has called harmless."""
        if self.declared.ignore_others:
            return []
        return [place for place in self.unused if place not in self.harmless]

    @property
    def unread(self) -> list[int]:
        """The unknown columns that no rule of the profile reads either."""
        tested = set(map(self.place_of, self.declared.needed))
        return [place for place in self.unknown if place not in tested]

    @property
    def wanted(self) -> dict[int, bool]:
        """Each place, and whether it holds numbers. Even a harmless cell tells two rows apart."""
        wanted = dict.fromkeys(range(len(self.titles)), False)
        for header in (self, *self.also):
            wanted |= {at: is_number(header.kind, name) for name, at in header.places.items()}
        return wanted

    @cached_property
    def lenient(self) -> set[str]:
        """The fields whose doubtful cells are no reason to refuse a trade."""
        if self.kind is not facts.Trade:
            return set(CHECKING_FIELDS)
        lenient = {*CHECKING_FIELDS, "amount", "type", "unit", "zone"}
        if self.has_any("quantity"):
            lenient |= {"units", "bought", "sold"}
        if self.has_any("price") and not self.has_any("filled", "status"):
            lenient.add("fill_price")
        fees = {name: self.titles[at] for name, at in self.places.items() if _is_fee(name)}
        if "fee" not in self.declared.columns and any(t.lower() != "fee" for t in fees.values()):
            lenient |= fees.keys()
        return lenient

    @property
    def titled_width(self) -> int:
        """The width without the empty columns that a trailing separator makes."""
        return max(place for place, title in enumerate(self.titles, 1) if title)

    def title(self, place: int) -> str:
        return self.titles[place] or f"column {place + 1}"

    def title_note(self, field: str) -> str:
        """The last word of the field's title, which may be a unit or a zone."""
        return split_title(self.titles[self.places[field]])[1] if field in self.places else ""

    def places_of(self, title: str) -> list[int]:
        """Where the title is. "Qty, lots" and "Qty" differ only if the table has both.

        Any column is also "column 7", which tells apart two of one title.
        """
        places = range(len(self.titles))
        for same in (str, str.casefold, title_key):
            if found := [
                at for at in places if self.titles[at] and same(self.titles[at]) == same(title)
            ]:
                return found
        return [place for place in places if title_key(title) == f"column{place + 1}"]

    def place_of(self, title: str) -> int:
        """The title's first place, or -1."""
        return next(iter(self.places_of(title)), -1)

    def name_of(self, place: int) -> str:
        """What a profile calls the column."""
        title = self.titles[place]
        return title if self.titles.count(title) == 1 and title else f"column {place + 1}"

    @property
    def unmet(self) -> list[Need]:
        """The needs of its kind for which the table has no columns."""
        has = set(self.fields)
        has.update(*(then for given, then in _FOLLOW.items() if has.issuperset(given)))
        return [need for need in needs_of(self.kind) if not any(map(has.issuperset, need.ways))]

    @property
    def missing(self) -> list[Need]:
        """The unmet needs that no row can do without.

        Cancellations and fix deals need less, and a quantity's sign may give the side.
        """
        if self.kind is not facts.Trade:
            return self.unmet
        spared = [PRICE, PARTIES] if "account" in self.fields else [PRICE]
        if "action" in self.fields:
            spared += [PARTIES, QUANTITY]
        return [need for need in self.unmet if need not in spared]

    @property
    def absent(self) -> list[str]:
        """The titles that its profile names, and that it lacks."""
        return [title for title in self.declared.needed if self.place_of(title) < 0]

    @property
    def is_complete(self) -> bool:
        return not (self.missing or self.absent or self.declared.skip)

    @property
    def notices(self) -> list[str]:
        """Which title was taken, where two could stand for one field."""
        return [
            f"{name} is taken from {self.titles[self.places[name]]!r}, not from {title!r}"
            for title in map(self.titles.__getitem__, self.unknown)
            if (name := field_of(self.kind, title)) and name in self.places
        ]

    @property
    def draft(self) -> str:
        """The remedy for titles that are not understood: a profile for its user to fill in."""
        keys = set(map(title_key, self.titles))
        for name, profile in built_in().items():
            if profile.needed and keys >= set(map(title_key, profile.needed)):
                return f"Its titles are those of a built-in profile: add --profile {name}"
        # To name a fee in a profile is to vouch for its sign, so a draft names no such column.
        sure = {name: place for name, place in self.places.items() if name not in self.lenient}
        others = [t for place, t in enumerate(self.titles) if t and place not in sure.values()]
        lines = [
            "`marginbook profile FILE` shows what each column holds. "
            "Save this draft as a profile, fill it in, and name it with --profile:",
            f"table = {quoted(self.kind.TABLE)}  # a guess: it may be cash, prices or another",
            "[columns]",
            *(f"{name} = {quoted(self.titles[place])}" for name, place in sure.items()),
            *(f'{name} = ""' for need in self.unmet for name in self.fields_to_add(need)),
            f"# The other titles are: {', '.join(map(quoted, others[:_TITLES_LISTED])) or 'none'}",
        ]
        if scaled := [title for title in others if is_scaled(title)]:
            lines.append("[scale]")
            lines.append(f"# {quoted(scaled[0])} needs its factor here, as in amount = 1000")
        return "\n      ".join(lines)

    def check(self, row: int | None = None) -> None:
        if len(self.titles) > limits.MAX_COLUMNS:
            problem = f"it has more than {limits.MAX_COLUMNS:,} columns"
            raise FileError(problem, "Remove those that are not needed", row=row)
        if self.declared.skip:
            problem = f"the profile {self.declared.name} skips it"
            raise SkippedError(problem, "Leave it out of the import", row=row)
        if self.profile and self.absent:
            raise FileError(
                f"the profile {self.profile.name} names a column that the table lacks",
                f"Correct the profile, or leave it out. The titles are: {', '.join(self.titles)}",
                row=row,
                column=self.absent[0],
            )
        for name, place in self.places.items():
            self._check_twins(name, place, row)
        if self.missing:
            raise self.lacking(self.unmet if "action" not in self.places else self.missing, row)

    def _check_twins(self, field: str, place: int, row: int | None) -> None:
        """Two titles that differ only in case or punctuation could each be the field's."""
        named = self.declared.columns.get(summed_field(field))
        if named and any(self.places_of(title) == [place] for title in named.titles):
            return
        key = title_key(self.titles[place])
        for twin in (at for at in self.unused if at not in self.harmless):
            if title_key(self.titles[twin]) == key:
                one, other = quoted(self.name_of(place)), quoted(self.name_of(twin))
                both = " and ".join(repr(self.titles[at]) for at in (place, twin))
                raise FileError(
                    "two columns have this title",
                    f"They are {both}. Remove one, or say which is the {field} in a --profile: "
                    f"table = {quoted(self.kind.TABLE)}, harmless = [{other}], "
                    f"columns.{field} = {one}",
                    row=row,
                    column=self.titles[place],
                )

    def lacking(self, needs: Sequence[Need], row: int | None) -> FileError:
        remedy = "Add what is missing, or correct its title in the header"
        lacked = [name for need in needs for name in self.fields_to_add(need)]
        if id_field(self.kind) in lacked:
            remedy += ". If its rows have no ids, add --make-ids"
        if settable := [f"--set {name}=VALUE" for name in lacked if name in SETTABLE]:
            remedy += f". If all rows have the same, give it with {' '.join(settable)}"
        if self.ignored and not self.profile:
            remedy += f". Or keep the file as it is. {self.draft}"
        lacks = ", nor for ".join(map(str, needs))
        problem = f"it looks like a {self.kind.TABLE} table, but has no column for {lacks}"
        if self.left_behind:
            problem += (
                f". It has most titles of the profile {self.left_behind.name}, but not just those"
            )
        return FileError(problem, remedy, row=row, column=lacked[0])

    def fields_to_add(self, need: Need) -> list[str]:
        is_one_sided = need == PARTIES and not {"buyer", "seller"} & set(self.fields)
        way = ("account", "side") if is_one_sided else need.ways[0]
        return [name for name in way if name not in self.fields]


def _is_fee(field: str) -> bool:
    return summed_field(field) == "fee"


def quoted(text: str) -> str:
    """The text as a profile has it."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return json.dumps(shown, ensure_ascii=False)

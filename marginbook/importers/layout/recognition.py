"""From a row of titles to the kind of table that it heads."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.importers.layout.fee_columns import fee_places
from marginbook.importers.layout.header import Header, NoTableError
from marginbook.importers.profiles.loading import built_in
from marginbook.importers.profiles.profile import Profile
from marginbook.importers.spellings import titles as t
from marginbook.importers.spellings.titles import FIELDS_BY_TITLE, title_key
from marginbook.importers.spellings.units import is_currency, unit_of, zone_of
from marginbook.importers.table import ReadOptions

# The figures of a day's work or of a movement. An opening has none of them.
_NO_OPENING = re.compile(
    r"^(vm|вм|go|го|amount|сумма|сума|quantity|qty|credit|debit|tradeid)$|margin|марж|pl$|pnl|mtm|"
    r"fee|commis|комис|коміс|сбор"
)


def header_of(titles: Iterable[str], options: ReadOptions) -> Header | None:
    """The kind that fits the titles best, or None if they are hardly a header at all."""
    trimmed = [title.strip() for title in titles]
    keys, sender = set(map(title_key, trimmed)), options.sender
    if sender and _speaks_of(sender, keys):
        assert sender.kind
        return _header(sender.kind, trimmed, options, sender)
    for profile in built_in().values():
        if profile.kind and profile.recognised_by and _speaks_of(profile, keys):
            return _header(profile.kind, trimmed, options, profile)
    if sum(is_known(title, options) for title in trimmed) < 2:
        return None
    usual = _best(trimmed, options, None)
    if sender and not _is_for_others(sender, keys):
        own = _best(trimmed, options, sender)
        if own and sender.kind in (None, own.kind):
            return own
    return usual


def required_header(titles: Iterable[str], options: ReadOptions) -> Header:
    """For the formats that name their columns."""
    header = header_of(titles := list(titles), options)
    if header is None:
        raise NoTableError(titles)
    header.check()
    return header


def is_known(title: str, options: ReadOptions) -> bool:
    if options.sender and title_key(title) in options.sender.keys:
        return True
    bare, note = t.split_title(title)
    return title_key(title) in t.KNOWN_TITLES or (
        title_key(bare) in t.KNOWN_TITLES and bool(unit_of(note) or zone_of(note))
    )


def _speaks_of(profile: Profile, keys: set[str]) -> bool:
    """Whether these are the sender's own titles. A slip in a few of them is then told as such."""
    if profile.kind is None:
        return False
    if profile.recognised_by:
        return keys.issuperset(map(title_key, profile.recognised_by))
    needed = set(map(title_key, profile.needed))
    own = needed - t.KNOWN_TITLES
    return len(needed & keys) > max(1, len(needed) / 2) and (bool(own & keys) or needed <= keys)


def _is_for_others(profile: Profile, keys: set[str]) -> bool:
    """One import may mix senders. A profile with no titles of its own speaks of them all."""
    own = set(map(title_key, profile.needed)) - t.KNOWN_TITLES
    return bool(profile.recognised_by) or (len(own) > 1 and not own & keys)


def _best(titles: Sequence[str], options: ReadOptions, profile: Profile | None) -> Header | None:
    headers = [
        _header(
            kind, titles, options, profile if profile and profile.kind in (None, kind) else None
        )
        for kind in _possible_kinds(set(map(title_key, titles)), options.reconciling)
    ]
    best = max((header for header in headers if len(header.places) > 1), key=_fit, default=None)
    if best and best.kind in t.STATEMENTS:
        both = [h for h in headers if h.kind in t.STATEMENTS and h is not best and h.is_complete]
        return replace(best, also=tuple(both))
    trades = next(header for header in headers if header.kind is facts.Trade)
    # An id and a date alone tell little, and a wide table is most often one of trades.
    if best and best.missing and len(trades.places) >= len(best.places) and len(titles) > 6:
        return trades
    return best


def _possible_kinds(keys: set[str], reconciling: bool) -> list[type[Fact]]:
    """Openings and statements share columns with each other, and with trades that lack an id."""
    left_out: tuple[type[Fact], ...] = ()
    if reconciling or any(map(_NO_OPENING.search, keys)):
        left_out += t.OPENINGS
    of_trades = {FIELDS_BY_TITLE[facts.Trade].get(key) for key in keys}
    of_statements = {FIELDS_BY_TITLE[facts.StatementLine].get(key) for key in keys}
    moves = "amount" in of_trades or of_trades >= {"quantity", "price"}
    if moves and not (reconciling or of_statements & {"position", "vm"}):
        left_out += (*t.OPENINGS, *t.STATEMENTS)
    return [kind for kind in FIELDS_BY_TITLE if kind not in left_out]


def _fit(header: Header) -> int:
    unmet = header.unmet
    met = len(header.needs) - len(unmet)
    return 2 * met - len(header.missing if "action" in header.places else unmet)


def _header(
    kind: type[Fact], titles: Sequence[str], options: ReadOptions, profile: Profile | None
) -> Header:
    header = Header(kind, titles, {}, profile=profile)
    places = _named_places(header, profile) if profile else {}
    if not (profile and profile.ignore_others):
        free = {
            place: title
            for place, title in enumerate(titles)
            if place not in places.values() and not (profile and profile.is_harmless(title))
        }
        places = _usual_places(kind, free) | places
        if kind is facts.Trade and not places.keys() & {"fee", "buyer_fee", "seller_fee"}:
            places |= fee_places(free)
    given = {**(profile.values if profile else {}), **options.values}
    values = {
        name: value
        for name, value in given.items()
        if name in FIELDS_BY_TITLE[kind].values()
        and name not in places
        and not (name in ("account", "side") and places.keys() & {"buyer", "seller"})
    }
    if "currency" not in {*places, *values} and (currency := _titled_currency(header, places)):
        values["currency"] = currency
    further = [
        _header(p.kind, titles, options, p) for p in (profile.also if profile else ()) if p.kind
    ]
    also = tuple(other for other in further if other.is_complete)
    return replace(header, places=places, values=values, also=also)


def _named_places(header: Header, profile: Profile) -> dict[str, int]:
    places = {}
    for name, where in profile.columns.items():
        found = [place for place in map(header.place_of, where.titles) if place >= 0]
        for part, place in enumerate(found if where.summed else found[:1]):
            places[f"{name}+{part}" if part else name] = place
    return places


def _usual_places(kind: type[Fact], titles: dict[int, str]) -> dict[str, int]:
    fields = FIELDS_BY_TITLE[kind]
    if kind is facts.Trade:
        titles = {at: title for at, title in titles.items() if not _is_other_measure(title)}
    first: dict[str, int] = {}
    for place, title in titles.items():
        first.setdefault(title_key(title), place)
    places: dict[str, int] = {}
    for key, name in fields.items():
        if key in first:
            places.setdefault(name, first[key])
    for place, title in titles.items():
        bare, note = t.split_title(title)
        if place not in places.values() and (name := fields.get(title_key(bare), "")):
            is_time = t.type_of(kind, name) == t.MOMENT
            if zone_of(note) if is_time else t.is_number(kind, name) and unit_of(note):
                places.setdefault(name, place)
    if kind is facts.StatementLine and "vm" not in places:
        # With no variation margin, the line's currency is that of its fee.
        for key in first:
            if FIELDS_BY_TITLE[facts.Trade].get(key) == "fee_currency":
                places["currency"] = first[key]
    if "lastpx" in first and places.get(t.FILLED, -1) == first.get("lastqty"):
        places[t.FILL_PRICE] = first["lastpx"]  # an average is that of the whole order
    if kind is facts.Trade and places.keys() & {"quantity", "units"}:
        # What only checks a trade is no reason to refuse one, so it is left if it is there twice.
        keys = list(map(title_key, titles.values()))
        for name in places.keys() & {"amount", "fee_currency", t.TYPE, t.UNIT, t.SETTLES}:
            if keys.count(title_key(titles[places[name]])) > 1:
                del places[name]
    return places


def _is_other_measure(title: str) -> bool:
    """A title's key drops the signs by which "Fee %" is no fee, and "Filled #" no quantity."""
    name = FIELDS_BY_TITLE[facts.Trade].get(title_key(title))
    if name == t.FILLED:
        return bool(re.search("[%#№$€£₽]", title))
    return name not in (None, "price") and "%" in title


def _titled_currency(header: Header, places: dict[str, int]) -> str | None:
    """The currency of a table whose title says "Amount, RUB"."""
    if "currency" in header.needs:
        for name, place in places.items():
            unit = unit_of(t.split_title(header.titles[place])[1])
            if unit and is_currency(unit) and t.is_number(header.kind, name):
                return unit
    return None

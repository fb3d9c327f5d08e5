"""From a row of titles to the kind of table that it heads."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from marginbook.domain import facts
from marginbook.domain.admission.option_rules import OPTION_COLUMNS
from marginbook.domain.facts import Fact
from marginbook.importers import fields, guessing
from marginbook.importers.fields import needs_of, required_fields, summed_field
from marginbook.importers.layout.header import Header, NoTableError
from marginbook.importers.profiles.loading import built_in
from marginbook.importers.profiles.profile import Profile
from marginbook.importers.profiles.recorded import is_near, left_behind, serving
from marginbook.importers.spellings.titles import (
    fields_by_title,
    known_keys,
    split_title,
    title_key,
)
from marginbook.importers.spellings.units import is_currency, unit_of, zone_of
from marginbook.importers.table import ReadOptions
from marginbook.importers.vocabulary import any_of

_OF_OPTIONS = {*OPTION_COLUMNS, "expiry"}
# The one table that needs no second column: offsets with no spread margin.
ONE_COLUMN = ["product"]


def header_of(titles: Iterable[str], options: ReadOptions) -> Header | None:
    """The kind that fits the titles best, or None if they are hardly a header at all."""
    trimmed = [title.strip() for title in titles]
    keys, sender = set(map(title_key, trimmed)), options.sender
    own = serving([p for p in (sender, *sender.others) if p.titles], trimmed) if sender else None
    if not own and sender and sender.kind and _speaks_of(sender, trimmed):
        own = sender
    if own := own or serving(options.recorded, trimmed):
        if own.kind or own.skip:
            return _header(own.kind or facts.Trade, trimmed, options, own)
        return _best(trimmed, options, own)
    for profile in built_in().values():
        if profile.kind and profile.recognised_by and _speaks_of(profile, trimmed):
            return _header(profile.kind, trimmed, options, profile)
    if trimmed == ONE_COLUMN:
        return _header(facts.Offset, trimmed, options, None)
    if sum(is_known(title, options) for title in trimmed) < 2:
        return None
    if sender and not _is_for_others(sender, keys):
        header = _best(trimmed, options, sender)
        if header and sender.kind in (None, header.kind):
            return header
    if (header := _best(trimmed, options, None)) is None:
        return None
    named = [each for each in (sender, *sender.others) if each.titles] if sender else []
    of_kind = [each for each in (*named, *options.recorded) if each.kind in (None, header.kind)]
    return replace(header, left_behind=left_behind(of_kind, trimmed))


def required_header(titles: Iterable[str], options: ReadOptions) -> Header:
    """The header of a format that names its columns. An incomplete one is refused."""
    header = header_of(titles := list(titles), options)
    if options.drafting:
        return header or Header(facts.Trade, titles, {})
    if header is None:
        raise NoTableError(titles)
    header.check()
    return header


def is_known(title: str, options: ReadOptions) -> bool:
    if options.sender and title_key(title) in options.sender.keys:
        return True
    bare, note = split_title(title)
    return title_key(title) in known_keys() or (
        title_key(bare) in known_keys() and bool(unit_of(note) or zone_of(note))
    )


def _speaks_of(profile: Profile, titles: Sequence[str]) -> bool:
    """Whether these are the sender's own titles. A slip in a few is then reported as such."""
    keys = set(map(title_key, titles))
    if profile.recognised_by:
        return keys.issuperset(map(title_key, profile.recognised_by))
    if profile.titles:  # it was named, so it also serves the table after a small change
        return not profile.skip and is_near(profile, titles)
    needed = set(map(title_key, profile.needed))
    peculiar = needed - known_keys()
    has_most = len(needed & keys) > max(1, len(needed) / 2)
    return has_most and (bool(peculiar & keys) or needed <= keys)


def _is_for_others(profile: Profile, keys: set[str]) -> bool:
    """One import may mix senders. A profile with no titles of its own speaks of them all."""
    peculiar = set(map(title_key, profile.needed)) - known_keys()
    return bool(profile.recognised_by or profile.titles) or (
        len(peculiar) > 1 and not peculiar & keys
    )


def _best(titles: Sequence[str], options: ReadOptions, profile: Profile | None) -> Header | None:
    kinds = _possible_kinds(set(map(title_key, titles)), options.reconciling)
    headers = [_header(kind, titles, options, profile) for kind in kinds]
    best = max((header for header in headers if len(header.places) > 1), key=_fit, default=None)
    if best and best.kind in fields.STATEMENTS:
        others = [h for h in headers if h.kind in fields.STATEMENTS and h is not best]
        return replace(best, also=tuple(other for other in others if other.is_complete))
    trades = next(header for header in headers if header.kind is facts.Trade)
    # An id and a date alone tell little, and a wide table is most often one of trades.
    if best and best.missing and len(trades.places) >= len(best.places) and len(titles) > 6:
        return trades
    return best


def _possible_kinds(keys: set[str], reconciling: bool) -> list[type[Fact]]:
    """Openings and statements share columns with each other, and with trades that lack an id."""
    left_out: tuple[type[Fact], ...] = ()
    if reconciling or any(map(any_of("header.no_opening").finds, keys)):
        left_out += fields.OPENINGS
    of_trades = set(map(fields_by_title(facts.Trade.TABLE).get, keys))
    of_statements = set(map(fields_by_title(facts.StatementLine.TABLE).get, keys))
    moves = "amount" in of_trades or ("price" in of_trades and of_trades & {"quantity", "trade_id"})
    if moves and not (reconciling or of_statements & {"position", "vm"}):
        left_out += (*fields.OPENINGS, *fields.STATEMENTS)
    # These two need so few columns that many a broker's table has them.
    if not of_trades.isdisjoint(("date", "time", "instrument", "amount")):
        left_out += (facts.AccountTerms,)
    is_dealing = not of_trades.isdisjoint(("trade_id", "price", "side", "buyer", "time"))
    if reconciling or is_dealing or not keys.issuperset(required_fields(facts.Exercise)):
        left_out += (facts.Exercise,)
    return [kind for kind in fields.KINDS.values() if kind not in left_out]


def _fit(header: Header) -> int:
    unmet = header.unmet
    met = len(needs_of(header.kind)) - len(unmet)
    return 2 * met - len(header.missing if "action" in header.places else unmet)


def _header(
    kind: type[Fact], titles: Sequence[str], options: ReadOptions, profile: Profile | None
) -> Header:
    if profile and profile.kind not in (None, kind):
        profile = None
    header = Header(kind, titles, {}, profile=profile)
    declared, places = header.declared, _named_places(header)
    if not declared.ignore_others:
        # A factor of a product, such as the quantity, may be a column in its own right too.
        taken = {at for f, at in places.items() if not declared.columns[summed_field(f)].multiplied}
        taken |= header.harmless
        free = {place: title for place, title in enumerate(titles) if place not in taken}
        usual = _usual_places(kind, free)
        if kind is facts.BalanceLine and "vm" in usual and not _is_of_accounts(titles, options):
            del usual["vm"]
        marks = {"strike", "right"} if kind is facts.Listing else {"strike"}
        if "strike" in fields.fields_of(kind) and marks.isdisjoint({*usual, *places}):
            # Without a strike, such titles are a future's, and say other things.
            usual = {name: at for name, at in usual.items() if name not in _OF_OPTIONS}
        places = usual | places
        has_own_fees = "fee" in declared.columns or places.keys() & {"buyer_fee", "seller_fee"}
        if kind is facts.Trade and not has_own_fees:
            places |= guessing.fee_places(free)
    given = {**declared.values, **options.values}
    values = {
        name: value
        for name, value in given.items()
        if name in fields.fields_of(kind)
        and name not in places
        and not (name in ("account", "side") and places.keys() & {"buyer", "seller"})
    }
    if "currency" not in {*places, *values} and (currency := _titled_currency(header, places)):
        values["currency"] = currency
    further = (_header(part.kind, titles, options, part) for part in declared.also if part.kind)
    read = set(places.values())
    also = tuple(replace(other, read_above=read) for other in further if other.is_complete)
    makes_ids = options.make_ids or declared.make_ids
    return replace(header, places=places, values=values, also=also, makes_ids=makes_ids)


def _is_of_accounts(titles: Sequence[str], options: ReadOptions) -> bool:
    """Whether a VM is that of a whole account. In a table of holdings it is one contract's."""
    holdings = _header(facts.StatementLine, titles, options, options.sender)
    return options.reconciling and {"instrument", "position"}.isdisjoint(holdings.fields)


def _named_places(header: Header) -> dict[str, int]:
    places = {}
    for name, where in header.declared.columns.items():
        found = [place for place in map(header.place_of, where.titles) if place >= 0]
        for part, place in enumerate(found if where.in_parts else found[:1]):
            places[fields.part_name(name, part)] = place
    return places


def _usual_places(kind: type[Fact], titles: dict[int, str]) -> dict[str, int]:
    by_title = fields_by_title(kind.TABLE)
    if kind is facts.Trade:
        titles = {at: title for at, title in titles.items() if not _is_other_measure(title)}
    first: dict[str, int] = {}
    for place, title in titles.items():
        first.setdefault(title_key(title), place)
    places: dict[str, int] = {}
    for key, name in by_title.items():
        if key in first:
            places.setdefault(name, first[key])
    for place, title in titles.items():
        bare, note = split_title(title)
        if place not in places.values() and (name := by_title.get(title_key(bare), "")):
            is_time = fields.type_of(kind, name) == fields.MOMENT
            if zone_of(note) if is_time else fields.is_number(kind, name) and unit_of(note):
                places.setdefault(name, place)
    if kind is facts.StatementLine and "vm" not in places:
        # With no variation margin, the line's currency is that of its fee.
        for key in first:
            if fields_by_title(facts.Trade.TABLE).get(key) == "fee_currency":
                places["currency"] = first[key]
    if "lastpx" in first and places.get("filled", -1) == first.get("lastqty"):
        places["fill_price"] = first["lastpx"]  # an average is that of the whole order
    if "filled_at" in places and not places.keys() & {"date", "time", "calendar_day"}:
        places["calendar_day"] = places.pop("filled_at")
    checking = set(fields.CHECKING_FIELDS)
    if kind is facts.Trade and places.keys() & {"quantity", "units"}:
        checking |= {"amount", "fee_currency", "type", "unit"}
    # What only checks a row is no reason to refuse one, so it is left if it is there twice.
    keys = list(map(title_key, titles.values()))
    for name in places.keys() & checking:
        if keys.count(title_key(titles[places[name]])) > 1:
            del places[name]
    return places


def _is_other_measure(title: str) -> bool:
    """A title's key drops the signs by which "Fee %" is no fee, and "Filled #" no quantity."""
    name = fields_by_title(facts.Trade.TABLE).get(title_key(title))
    if name == "filled":
        return any_of("fill.other_measure").finds(title)
    return name not in (None, "price") and "%" in title


def _titled_currency(header: Header, places: dict[str, int]) -> str | None:
    """The currency of a table whose title says "Amount, RUB"."""
    if "currency" in required_fields(header.kind):
        for name, place in places.items():
            unit = unit_of(split_title(header.titles[place])[1])
            if unit and is_currency(unit) and fields.is_number(header.kind, name):
                return unit
    return None

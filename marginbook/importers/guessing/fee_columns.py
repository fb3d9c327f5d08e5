"""Finding a trade's fee among a broker's columns. Where they may overlap, none is taken."""

from collections.abc import Mapping

from marginbook.importers.fields import part_name
from marginbook.importers.spellings.titles import split_title, title_key
from marginbook.importers.spellings.units import unit_of
from marginbook.importers.vocabulary import any_of, regex, words


def is_fee(title: str) -> bool:
    key = _key(title)
    return any_of("fee.any").finds(key) and not (any_of("fee.no_amount").finds(key) or "%" in title)


def fee_places(titles: Mapping[int, str]) -> dict[str, int]:
    """The one column for the whole fee, or the parts that go to different payees."""
    keys = {place: _key(title) for place, title in titles.items() if is_fee(title)}
    whole_fee = regex("^{fee.before_whole}?{fee.whole}{fee.after_whole}?$")
    is_whole = len(keys) == 1 and all(map(whole_fee.finds, keys.values()))
    payees = {payee for key in keys.values() for payee in _payees(key)}
    includes_clearing = any(key in words("title_keys.fee_with_clearing") for key in keys.values())
    overlap = includes_clearing and "fee.clearing" in payees
    if is_whole or (len(payees) == len(keys) and not overlap):
        return {part_name("fee", part): place for part, place in enumerate(keys)}
    return {}


def _payees(key: str) -> list[str]:
    fee = any_of("fee.part")
    return [
        payee
        for payee in ("fee.broker", "fee.exchange", "fee.clearing")
        if regex(f"^(?:{any_of(payee)}{fee}|{fee}{any_of(payee)})$").finds(key)
    ]


def _key(title: str) -> str:
    bare, note = split_title(title)
    return title_key(bare if unit_of(note) else title)

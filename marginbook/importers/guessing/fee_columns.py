"""Finding a trade's fee among a broker's columns. Where they may overlap, none is taken."""

from collections.abc import Mapping
from itertools import chain

from marginbook.importers.fields import part_name
from marginbook.importers.spellings.titles import split_title, title_key
from marginbook.importers.spellings.units import unit_of
from marginbook.importers.vocabulary import any_of, regex, whole, words


def is_fee(title: str) -> bool:
    key = _key(title)
    return any_of("fee.any").finds(key) and not (any_of("fee.no_amount").finds(key) or "%" in title)


def fee_places(titles: Mapping[int, str]) -> dict[str, int]:
    """The one column for the whole fee, or the parts that go to different payees; and any tax."""
    keys = {place: _key(title) for place, title in titles.items() if is_fee(title)}
    taxes = [place for place, key in keys.items() if any_of("fee.tax").finds(key)]
    keys = {at: key for at, key in keys.items() if not any_of("fee.tax", "fee.rebate").finds(key)}
    together, payees = " ".join(sorted(keys.values())), {*chain(*map(_payees, keys.values()))}
    overlap = "fee.clearing" in payees and {*keys.values()} & {
        *words("title_keys.fee_with_clearing")
    }
    if keys and (whole("fee.all").finds(together) or (len(payees) == len(keys) and not overlap)):
        return {part_name("fee", part): place for part, place in enumerate([*keys, *taxes])}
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

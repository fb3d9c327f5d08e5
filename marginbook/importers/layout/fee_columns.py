"""Finding a trade's fee among a broker's columns. Where they may overlap, none is taken."""

import re
from collections.abc import Mapping

from marginbook.importers.spellings.titles import split_title, title_key
from marginbook.importers.spellings.units import unit_of

_FEE = re.compile(r"commis|fees?$|^fee|^comm$|комис|коміс|сбор|збір")
_NO_AMOUNT = re.compile(r"currency|ccy|rate|type|plan|валют|ставк|тариф|тип")
_WHOLE = re.compile(
    r"(total|ib|суммарная|общая|сумма|сума)?(commissions?|fees?|comm|commfee|комисси[яи]|комісі[яї]|"
    r"сбор|збір)(amount|сумма|сума|всего)?"
)
_PAYEES = (
    "broker|brokerage|брокера|брокерская|брокерська|банка",
    "exchange|exch|биржи|биржевая|биржевой|біржі|біржовий|тс|торговойсистемы",
    "clearing|клиринговая|клиринговый|заклиринг|клирингцентра|клиринговогоцентра|кліринговий",
)
_WORD = "commissions?|fees?|комиссия|комісія|сбор|збір"
_PARTS = [re.compile(f"({who})({_WORD})|({_WORD})({who})") for who in _PAYEES]


def is_fee(title: str) -> bool:
    key = _key(title)
    return bool(_FEE.search(key)) and not _NO_AMOUNT.search(key) and "%" not in title


def fee_places(titles: Mapping[int, str]) -> dict[str, int]:
    """The one column for the whole fee, or the parts that go to different payees."""
    keys = {place: _key(title) for place, title in titles.items() if is_fee(title)}
    payees = {part for key in keys.values() for part in _PARTS if part.fullmatch(key)}
    is_whole = len(keys) == 1 and all(map(_WHOLE.fullmatch, keys.values()))
    # QUIK's fee of the trading system has the clearing fee in it.
    overlap = "комиссиятс" in keys.values() and _PARTS[2] in payees
    if is_whole or (len(payees) == len(keys) and not overlap):
        return {f"fee+{part}" if part else "fee": place for part, place in enumerate(keys)}
    return {}


def _key(title: str) -> str:
    bare, note = split_title(title)
    return title_key(bare if unit_of(note) else title)

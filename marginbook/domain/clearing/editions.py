"""Editions of the rules. A seal names the edition that made it, and its replay uses that one.

A rule that only new kinds of fact set off needs no edition, since a day without them seals as
before. Any other change to what a day computes needs one, and the old way stays here for good.

1. A breach's detail is sealed in words.
2. It is sealed as its figures.
3. A day with nothing to clear has no results. Until then it took collateral at that day's margins.
"""

from marginbook.domain.basics.breach_details import worded

EDITION = 3

# Seals of edition 1 cover these very words.
_FIRST_WORDING = {
    "overdrawn": "{} {} is due to the trading register",
    "beyond-limit": "{} is further than {} from {}",
    "not-reduced": "the position went from {} to {}",
    "differs": "recorded {}, derived {}",
    "not-nominated": "no nomination for {} tonnes",
    "wrong-tonnes": "{} tonnes are nominated, but the short position is {}",
    "late": "{} was nominated at {}, later than 13:00",
    "unknown-place": "{} is not a place of delivery",
    "over-capacity": "{} tonnes are over the capacity left at {}, {}",
}


def first_wording(figures: str) -> str:
    return worded(figures, _FIRST_WORDING)


def shown_detail(edition: int, sealed: str) -> str:
    return sealed if edition == 1 else worded(sealed)

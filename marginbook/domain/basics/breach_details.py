"""A breach's detail: the figures that are sealed, and the words that a reader gets.

The words may change in any release. A form's name and the order of its figures may not.
"""

import json
from collections.abc import Mapping

MARGIN_CALL = "margin-call"
WORDING = {
    "overdrawn": "{} {} is due to the trading register",
    "beyond-limit": "{} is further than {} from {}",
    "not-reduced": "the position went from {} to {}",
    "not-held": "{} were moved, but the position was {}",
    "over-exercised": "{} were to be exercised or assigned, but the position was {}",
    "differs": "recorded {}, derived {}",
    "not-nominated": "no nomination for {} tonnes",
    "wrong-tonnes": "{} tonnes are nominated, but the short position is {}",
    "late": "{} was nominated at {}, later than 13:00",
    "unknown-place": "{} is not a place of delivery",
    "over-capacity": "{} tonnes are over the capacity left at {}, {}",
}


def figures(form: str, *values: object) -> str:
    """A JSON list of text, such as ["overdrawn","100.00","RUB"]."""
    return json.dumps([form, *map(str, values)], ensure_ascii=False, separators=(",", ":"))


def worded(sealed: str, wording: Mapping[str, str] = WORDING) -> str:
    form, *values = json.loads(sealed)
    return wording[form].format(*values)

"""Choosing among the causes that fit a break."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from marginbook.projections.reconciliation.comparison import Pair

_MOST_NAMED = 3


class Cause(NamedTuple):
    """Causes of one `kind` are the same mistake, made in several rows."""

    text: str
    kind: object = None


def habit(text: str) -> Cause:
    """A cause that is the same mistake wherever its words fit."""
    return Cause(text, text)


def explain(fitting: Mapping[Pair, list[Cause]]) -> None:
    """Gives each break the cause that explains the most breaks. A kopeck fits many by chance."""
    support = Counter(kind for causes in fitting.values() for kind in {c.kind for c in causes})
    support[None] = 1
    for pair, causes in fitting.items():
        most = max((support[cause.kind] for cause in causes), default=0)
        texts = list(dict.fromkeys(c.text for c in causes if support[c.kind] == most))
        more = [f"{len(texts) - _MOST_NAMED} more like these"] * (len(texts) > _MOST_NAMED)
        pair.explanation = "; or ".join(texts[:_MOST_NAMED] + more) or None

"""A profile for a table whose titles are not understood, for its user to fill in."""

import json
from collections.abc import Mapping, Sequence

from marginbook.domain.facts import Fact
from marginbook.importers.profiles.loading import built_in
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.units import is_scaled

_TITLES_LISTED = 60


def draft_remedy(
    kind: type[Fact], titles: Sequence[str], places: Mapping[str, int], lacking: Sequence[str]
) -> str:
    keys = set(map(title_key, titles))
    for name, profile in built_in().items():
        if profile.needed and keys >= set(map(title_key, profile.needed)):
            return f"Its titles are those of a built-in profile: add --profile {name}"
    others = [title for at, title in enumerate(titles) if title and at not in places.values()]
    lines = [
        f"table = {_quoted(kind.TABLE)}  # a guess: it may be cash, prices or another",
        "[columns]",
        *(f"{field} = {_quoted(titles[at])}" for field, at in places.items()),
        *(f'{field} = ""' for field in lacking),
        f"# The other titles are: {', '.join(map(_quoted, others[:_TITLES_LISTED])) or 'none'}",
    ]
    if scaled := [title for title in others if is_scaled(title)]:
        lines += ["[scale]", f"# {_quoted(scaled[0])} needs its factor here, as in amount = 1000"]
    return "Save this draft as a profile, fill it in, and name it with --profile:" + "".join(
        f"\n      {line}" for line in lines
    )


def _quoted(title: str) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in title[:200])
    return json.dumps(shown, ensure_ascii=False)

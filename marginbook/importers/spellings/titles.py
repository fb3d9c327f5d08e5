"""Which field a title stands for."""

import re
import unicodedata
from collections.abc import Mapping
from functools import cache, lru_cache

from marginbook.domain.facts import Fact
from marginbook.importers.fields import KINDS, fields_of
from marginbook.importers.vocabulary import lists, regex

_NOTE = re.compile(r"(?s)(.*[^\s,(\[])[\s,(\[]+([^\s,(\[\])]+)[)\]\s]*")


@lru_cache(maxsize=4096)
def title_key(title: str) -> str:
    """A title without its case, spacing, punctuation and unit."""
    text = unicodedata.normalize("NFKC", title).casefold().replace("ё", "е")
    bare = re.sub(regex(r"[,(]\s*{figure.plain_unit}[.)\s]*$"), "", text)
    return "".join(filter(str.isalnum, bare))


def split_title(title: str) -> tuple[str, str]:
    """A title, and its last word, which may be a unit or a zone, as in "Time (UTC)"."""
    match = _NOTE.fullmatch(title[:200])
    return (match[1], match[2]) if match else (title, "")


@cache
def fields_by_title(table: str) -> Mapping[str, str]:
    """The field that each title's key stands for in a table of this kind, the best titles first."""
    fields = fields_of(KINDS[table])
    by_title = {title_key(field): field for field in fields}
    for field in fields:
        for section in ("titles", f"titles_of_{table}"):
            by_title |= {title_key(title): field for title in lists(section).get(field, ())}
    return by_title


def field_of(kind: type[Fact], title: str) -> str | None:
    return fields_by_title(kind.TABLE).get(title_key(title))


@cache
def known_keys() -> frozenset[str]:
    return frozenset(key for table in KINDS for key in fields_by_title(table))

"""Cells that only their sender's profile can spell: by a word, by a pattern, or in fractions."""

import re
from decimal import Decimal
from functools import partial

import polars as pl

from marginbook.importers.chunk import Chunk
from marginbook.importers.fields import summed_field
from marginbook.importers.profiles.profile import Profile
from marginbook.importers.spellings.numerals import typed_number
from marginbook.importers.spellings.words import BLANKS

_FRACTIONS = {
    "eighths": re.compile(r"(?P<whole>[0-9]{1,12})['’-](?P<parts>[0-7])(?P<rest>)"),
    "32nds": re.compile(
        r"(?P<whole>[0-9]{1,12})['’-](?P<parts>[0-2][0-9]|3[01])(?P<rest>[+0-35-8]?)"
    ),
}
_PARTS = {"eighths": 8, "32nds": 32}
# After 32nds comes the first decimal of so many eighths of one: 2 is a quarter. A plus is a half.
_EIGHTHS = {"": 0, "+": 4, "0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "6": 5, "7": 6, "8": 7}


def rewrite_cells(chunk: Chunk, profile: Profile) -> None:
    for field in chunk.header.places:
        name, cell = summed_field(field), pl.col(field).cast(pl.String)
        trimmed = cell.str.strip_chars(BLANKS)
        if patterns := profile.rewrite.get(name):
            fitting = (
                pl.when(trimmed.str.contains(pattern)).then(trimmed.str.replace(pattern, new))
                for pattern, new in patterns.items()
            )
            chunk.frame = chunk.frame.with_columns(pl.coalesce(*fitting, cell).alias(field))
        if words := profile.words.get(name):
            meant = trimmed.fill_null("").str.to_lowercase().replace_strict(words, default=cell)
            chunk.frame = chunk.frame.with_columns(meant.alias(field))
        if notation := profile.fractions.get(name):
            texts = chunk.distinct(field)
            decimals = map(partial(_decimal, notation), texts)
            chunk.frame = chunk.frame.with_columns(cell.replace(texts, list(decimals)))


def _decimal(notation: str, text: str) -> str:
    """What is in no such notation is left, to be read or refused as any number is."""
    if not (match := _FRACTIONS[notation].fullmatch(text.strip(BLANKS))):
        return text
    parts = int(match["parts"]) + Decimal(_EIGHTHS[match["rest"]]) / 8
    return typed_number(f"{int(match['whole']) + parts / _PARTS[notation]:f}")

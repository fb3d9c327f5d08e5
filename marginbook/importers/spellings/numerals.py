"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.importers.spellings import words
from marginbook.importers.spellings.units import split_unit

# 1,200 and 3.843: the mark could be a decimal one, or stand between thousands.
_TWO_WAYS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# What needs no respelling, and has no second reading.
PLAIN_NUMBER = r"^-?([0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?|(0|[0-9]{4,})\.[0-9]{3})$"
_WHOLE = re.compile(r"[+-]?[0-9]+")
_UNGROUPED = re.compile(r"[+-]?[0-9]*(?P<point>[.,])[0-9]+")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[ .,'’])[0-9]{3}((?P=group)[0-9]{3})*"
    r"((?!(?P=group))(?P<point>[.,])[0-9]+)?"
)
_EXPONENT = re.compile(r"[+-]?[0-9]+([.,][0-9]+)?[eE][+-]?[0-9]{1,2}")
# 110'165 is 110 and 16.5/32, as bond futures are quoted. Grains have eighths: 450'2.
_FRACTION = re.compile(
    r"-?[0-9]{1,4}(['’](([0-2][0-9]|3[01])([0-9+]|\.[0-9]+)?|[0-7])"
    r"|-([0-2][0-9]|3[01])[0-9+]?| [0-9.]+/(8|32|64))"
)
_NEGATIVE = re.compile(r"\(([0-9].*)\)|([0-9].*)-|[-−–] ?([0-9.,].*)")


def typed_number(text: str) -> str:
    """A value that its file stores as a number, spelled so that it has only one reading.

    With its exponent, 3.843e0 cannot be taken for thousands, nor for evidence about text cells.
    """
    return f"{text}e0" if re.fullmatch(r"-?[0-9]+\.[0-9]+", text) else text


@dataclass(slots=True)
class Numerals:
    """A reader of one table's numbers, which goes by the decimal mark that its cells show."""

    option: str | None
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    semicolons: bool = False
    decimal_marks: set[str] = field(default_factory=set)
    group_marks: set[str] = field(default_factory=set)

    def observe(self, texts: Iterable[str]) -> None:
        for text in map(_tidy, texts):
            if _TWO_WAYS.fullmatch(text) or _FRACTION.fullmatch(text):
                continue
            if match := _UNGROUPED.fullmatch(text):
                self.decimal_marks.add(match["point"])
            elif match := _GROUPED.fullmatch(text):
                self.group_marks.add(match["group"])
                self.decimal_marks.update(match["point"] or "")

    def needs_evidence(self, text: str) -> bool:
        """Whether all of the file must be observed first. A plain 3.843 is spared that cost."""
        match = _TWO_WAYS.fullmatch(text := _tidy(text))
        if match is None:
            return bool(_FRACTION.fullmatch(text))
        return match[1] == "," or self.semicolons or not self._shown_decimal(".")

    def price(self, original: str) -> str:
        text = _tidy(original)
        is_grouped = self.group_marks & {"'", "’"} and _GROUPED.fullmatch(text)
        if _FRACTION.fullmatch(text) and not is_grouped:
            raise RuleError(
                "it looks like a price in 32nds or eighths, and the file does not say which",
                'Give a profile fractions.price = "32nds" or "eighths". If the mark only stands '
                "between thousands, remove it",
            )
        return self.plain(original)

    def plain(self, original: str) -> str:
        text = _tidy(original)
        if match := _TWO_WAYS.fullmatch(text):
            return text.replace(match[1], "." if self._is_decimal(match[1], text) else "")
        if _EXPONENT.fullmatch(text):
            return f"{Decimal(text.replace(',', '.')):f}"
        if match := _GROUPED.fullmatch(text):
            return text.replace(match["group"], "").replace(",", ".")
        is_number = _UNGROUPED.fullmatch(text) or _WHOLE.fullmatch(text)
        return text.replace(",", ".") if is_number else original

    def _shown_decimal(self, mark: str) -> bool | None:
        """Whether the file shows `mark` to be its decimal mark. None if it does not show."""
        if self.decimal_marks == {mark} and mark not in self.group_marks:
            return True
        if mark in self.group_marks and mark not in self.decimal_marks:
            return False
        # One 3.843 among decimal commas is as likely a slip as a thousand, and stays open.
        if self.semicolons or "," in self.decimal_marks:
            return None
        if mark == ".":
            return True if self.option != "comma" else None
        return False if self.decimal_marks and self.option != "comma" else None

    def _is_decimal(self, mark: str, text: str) -> bool:
        if (shown := self._shown_decimal(mark)) is not None:
            return shown
        if self.option is None:
            raise RuleError(
                f"it could be {text.replace(mark, '.')} or {text.replace(mark, '')}, and the file "
                "does not show which",
                "Name the decimal mark with --decimal point or --decimal comma",
            )
        if mark == "." and self.option == "comma" and not (self.semicolons or self.decimal_marks):
            # The option may well be meant for another file of the same import.
            raise RuleError(
                "--decimal comma would make thousands of it, but the file has no decimal comma",
                "Import this file without the option, or remove the points between thousands",
            )
        return (mark == ",") == (self.option == "comma")


def _tidy(text: str) -> str:
    """The text with ordinary spaces, no unit, and the minus sign in front."""
    text, _ = split_unit(words.name(text))
    match = _NEGATIVE.fullmatch(text)
    return f"-{match[1] or match[2] or match[3]}" if match else text

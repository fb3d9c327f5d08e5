"""Arabic and Hebrew for ReportLab, which draws each character as it is, from left to right."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from functools import cache

_LETTER = "[\u05d0-\u05f2\u0620-\u065f\u066e-\u06ef\u06fa-\u06ff\ufb1d-\ufdff\ufe70-\ufefc]"
# From the first such letter to the last, with a number or a full stop that follows it.
_STRETCH = re.compile(rf"{_LETTER}(?:.*{_LETTER})?(?:[ -]?\d+(?:[.,:/-]\d+)*|\.)*")
_WORD = rf"(?:(?!{_LETTER})[^\W_])+"
_LEFT_TO_RIGHT = re.compile(rf"{_WORD}(?:(?:[.,:/&'-]|(?<!\d) ){_WORD})*|.")
_MIRRORED = str.maketrans("()[]{}<>«»", ")(][}{><»«")
# Lam and alef are written as one, and vowel marks do not break a join.
_UNIT = re.compile("(\u0644[\u0622\u0623\u0625\u0627]|.)([\u064b-\u065f\u0670]*)", re.DOTALL)
_TATWEEL, _NON_JOINER = "\u0640", "\u200c"


@cache
def _forms() -> dict[str, dict[str, str]]:
    """Each letter's initial, medial and final form, as far as it has them."""
    forms = defaultdict(dict, {_TATWEEL: dict.fromkeys(("initial", "medial", "final"), _TATWEEL)})
    for form in map(chr, (*range(0xFB50, 0xFC00), *range(0xFE80, 0xFEFD))):
        if decomposition := unicodedata.decomposition(form):
            place, *codes = decomposition.split()
            forms["".join(chr(int(code, 16)) for code in codes)][place.strip("<>")] = form
    return dict(forms)


def joined(text: str, has_glyph: Callable[[str], object]) -> str:
    """Each Arabic letter in the form that its neighbours call for, if a font has that form."""
    units = _UNIT.findall(text)
    forms = [{}, *(_forms().get(letter, {}) for letter, _ in units), {}]
    shaped = []
    for index, (letter, marks) in enumerate(units):
        before, own, after = forms[index : index + 3]
        is_led, leads = (
            "initial" in before and "final" in own,
            "initial" in own and "final" in after,
        )
        place = ("medial" if leads else "final") if is_led else "initial" if leads else "isolated"
        form = own.get(place)
        if not (letter == _NON_JOINER and before):
            shaped.append((form if form and has_glyph(form) else letter) + marks)
    return "".join(shaped)


def as_drawn(line: str) -> str:
    """The line from left to right. Numbers and Latin words keep their own order."""
    if not (stretch := _STRETCH.search(line)):
        return line
    start, end = stretch.span()
    if stretch[0].count("(") > stretch[0].count(")"):
        end = max(end, line.find(")", end) + 1)
    pieces = _LEFT_TO_RIGHT.findall(line[start:end])
    return line[:start] + "".join(reversed(pieces)).translate(_MIRRORED) + line[end:]

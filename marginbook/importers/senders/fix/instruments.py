"""Which contract a message is about. A Symbol may be only its product, or "[N/A]"."""

import datetime as dt
import re
from collections.abc import Collection
from functools import cache

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain
from marginbook.domain.instruments.futures.codes import MONTH_LETTERS
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.records import Instrument, Records
from marginbook.importers.senders.fix.tags import ASK_SENDER, Tags

_NAMES = (tag.SYMBOL, tag.SECURITY_ID, tag.SECURITY_DESC)
_NAMING = (*_NAMES, tag.MATURITY_MONTH_YEAR, tag.MATURITY_DATE)
_NO_SYMBOL = ((tag.SYMBOL, "[N/A]"), (tag.SYMBOL, "N/A"))
_MONTH = re.compile(r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-9]{2}|w[1-5])?")


class Instruments:
    def __init__(self, records: Records) -> None:
        self._records = records
        self._found, self._option = cache(self._find), cache(self._find_option)
        self._months: dict[str, str] = {}

    def of(self, message: Tags, on: dt.date) -> Instrument:
        """One that the ledger does not know keeps a code under which it can be listed."""
        if _is_option(message):
            return self._option(*_described(message), on=on)
        naming = [(number, message[number]) for number in _NAMING if number in message]
        return self._found(tuple(field for field in naming if field not in _NO_SYMBOL), on)

    def _find(self, fields: tuple[tuple[int, str], ...], on: dt.date) -> Instrument:
        naming = Tags(list(fields))
        month, maturity = _month(naming.get(tag.MATURITY_MONTH_YEAR)), naming.get(tag.MATURITY_DATE)
        found = [self._records.instrument(naming[name], on) for name in _NAMES if name in naming]
        if month and (symbol := naming.get(tag.SYMBOL)):
            # Asked on its own month, a short code has the right decade.
            found += [self._records.instrument(code, month) for code in _codes(symbol, month)]
        known = {instrument.code: instrument for instrument in found if instrument}
        if not known:
            return Instrument(_code_to_list(naming, month))
        if len(known) > 1:
            raise RuleError(
                f"its tags 55, 48, 107 and 200 name both {' and '.join(known)}",
                "Keep one listing for the contract, with a code of its month",
            )
        code, instrument = known.popitem()
        if month and instrument.months and month not in instrument.months:
            problem = f"{naming.quoted(tag.MATURITY_MONTH_YEAR)} is not the month of {code}"
            raise RuleError(problem, ASK_SENDER)
        if instrument.months and not _matures_in(maturity, instrument.months):
            problem = f"{naming.quoted(tag.MATURITY_DATE)} is not in the month of {code}"
            raise RuleError(problem, ASK_SENDER)
        if not instrument.months and not instrument.currencies:
            self._check_one_month(code, naming.get(tag.MATURITY_MONTH_YEAR, maturity))
        return instrument

    def _find_option(self, *descriptions: str, on: dt.date) -> Instrument:
        found = (self._records.option(text, on) for text in descriptions)
        known = {instrument.code: instrument for instrument in found if instrument}
        if len(known) > 1:
            raise RuleError(f"its tags 55, 48 and 107 name both {' and '.join(known)}", ASK_SENDER)
        return known.popitem()[1] if known else Instrument(descriptions[0])

    def _check_one_month(self, code: str, maturity: str | None) -> None:
        if maturity and self._months.setdefault(code, maturity[:6]) != maturity[:6]:
            raise RuleError(
                f"{code} stands for the months {self._months[code]} and {maturity[:6]}, "
                "which would be netted",
                f"Cancel the listing {code}, and list each month, as in {code}-3.25",
            )


def _is_option(message: Tags) -> bool:
    return (
        message.get(tag.SECURITY_TYPE) in ("OPT", "OOF", "OOP", "OOC")
        or message.get(tag.CFI_CODE, "").startswith("O")
        or bool(message.number(tag.STRIKE_PRICE))
        or (tag.PUT_OR_CALL in message and message.get(tag.SECURITY_TYPE) not in ("FUT", "FOR"))
    )


def _described(message: Tags) -> list[str]:
    """Each of the option's names, with its terms, in the form that `described` reads."""
    names = [
        message[name]
        for name in _NAMES
        if (name, message.get(name)) not in _NO_SYMBOL
        if name in message
    ]
    if not names:
        raise RuleError("it names its option by neither 55, 48 nor 107", ASK_SENDER)
    if (strike := message.number(tag.STRIKE_PRICE)) is None:
        return names
    right = {"0": "put", "1": "call"}.get(message.get(tag.PUT_OR_CALL, ""))
    right = right or {"OP": "put", "OC": "call"}.get(message.get(tag.CFI_CODE, "")[:2])
    expiry = message.get(tag.MATURITY_DATE) or message.get(tag.MATURITY_MONTH_YEAR)
    terms = " ".join(filter(None, (right, plain(strike), expiry)))
    return [f"{name} : {terms}" for name in names]


def _month(text: str | None) -> dt.date | None:
    if text is None:
        return None
    if match := _MONTH.fullmatch(text):
        return dt.date(int(match[1]), int(match[2]), 1)
    raise RuleError(f"200={text[:80]} is not a month, such as 202503", ASK_SENDER)


def _matures_in(maturity: str | None, months: Collection[dt.date]) -> bool:
    """A contract may mature a few days after its month has ended."""
    try:
        day = dt.date.fromisoformat(maturity or "")
        return any((day - dt.timedelta(late)).replace(day=1) in months for late in (0, 7))
    except (ValueError, OverflowError):
        return True  # it names no day, and so contradicts nothing


def _codes(product: str, month: dt.date) -> list[str]:
    """CL-3.25, CLH5, CLH25 and CLH2025."""
    short, year = product + MONTH_LETTERS[month.month - 1], str(month.year)
    return [f"{product}-{month.month}.{year[2:]}", *(short + year[cut:] for cut in (3, 2, 0))]


def _code_to_list(naming: Tags, month: dt.date | None) -> str:
    """The refusal will advise listing this code, so it must be that of one month alone."""
    symbol = naming.get(tag.SYMBOL)
    if symbol and (symbol[-1].isdigit() or "_" in symbol):
        return symbol
    if symbol and month:
        return _codes(symbol, month)[0]
    if code := naming.get(tag.SECURITY_ID) or (tag.MATURITY_DATE not in naming and symbol):
        return code
    raise RuleError(
        "it does not name its contract by Symbol (55) and month (200), or by SecurityID (48)",
        "Have the drop copy name the contract",
    )

"""Official rates, as the Bank of Russia and the National Bank of Ukraine publish them."""

import datetime as dt
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

from marginbook.domain.facts import Fixing
from marginbook.importers.layout.rows import Cells, published_table, text_at
from marginbook.importers.source import FileError, Origin
from marginbook.importers.table import Table
from marginbook.importers.vocabulary import words

_CBR_TITLE = "Foreign Currency Market"
_MOSCOW = ZoneInfo("Europe/Moscow")

# The National Bank's services name the day, currency, rate and nominal in two ways.
_NBU_KEYS = (
    ("exchangedate", "cc", "rate", "units"),
    ("StartDate", "CurrencyCodeL", "Amount", "Units"),
)


def cbr_rates(origin: Origin, root: Element) -> Table:
    """One day's rates (`Valute` elements), or one currency's history (`Record` elements)."""
    if reply := (root.text or "").strip():
        raise _error_reply(reply)
    # The banks of Moldova, Tajikistan and Azerbaijan send ValCurs too, in their own money.
    title = root.get("name") or root.get("Name")
    for element in root:
        is_rate = element.tag in ("Valute", "Record")
        is_cbr = is_rate and _is_cbr_quote(_bank_id(element), element.findtext("CharCode"))
        if not is_cbr or (title and not title.startswith(_CBR_TITLE)):
            raise _other_bank(title)
    rows = {
        row: _cbr_rate(
            row,
            day=element.get("Date") or root.get("Date"),
            currency=element.findtext("CharCode") or _bank_id(element),
            rate=element.findtext("Value"),
            nominal=element.findtext("Nominal"),
        )
        for row, element in enumerate(root, 1)
    }
    return _rates(origin, "Bank of Russia XML", rows)


def cbr_soap_rates(origin: Origin, root: Element) -> Table:
    """The reply to GetCursOnDate or GetCursDynamic, with its envelope or without."""
    if root.find(".//{*}Fault") is not None:
        reason = root.findtext(".//{*}faultstring") or root.findtext(".//{*}Text") or ""
        raise _error_reply(reason.strip())
    # The day stands on the rates' parent or, in a DataSet, in the schema before them.
    days = {
        day
        for element in root.iter()
        for name, day in element.items()
        if name.rpartition("}")[2] == "OnDate"
    }
    daily, history = (root.findall(f".//{{*}}ValuteCurs{kind}") for kind in ("OnDate", "Dynamic"))
    if not daily and not history:
        raise FileError(
            "it is a SOAP reply with no exchange rates of the Bank of Russia",
            "Ask its service for GetCursOnDate or GetCursDynamic",
        )
    if daily and len(days) != 1:
        problem = "it does not give one day (OnDate) for its rates"
        raise FileError(problem, "Save the whole reply, with its schema")
    rows = {
        row: _cbr_rate(
            row,
            day=element.findtext("{*}CursDate") or min(days, default=None),
            currency=element.findtext("{*}VchCode") or element.findtext("{*}Vcode"),
            rate=element.findtext("{*}Vcurs"),
            nominal=element.findtext("{*}Vnom"),
        )
        for row, element in enumerate(daily + history, 1)
    }
    return _rates(origin, "Bank of Russia SOAP", rows)


def json_tables(origin: Origin, document: object) -> list[Table] | None:
    """The rates of `daily_json.js`, a mirror of the Bank of Russia. None for any other JSON."""
    if not isinstance(document, dict) or not isinstance(document.get("Valute"), dict):
        return None
    records = document["Valute"]
    if not all(isinstance(record, dict) for record in records.values()):
        raise FileError("an item of its Valute is not an object", "Download the rates again")
    if not all(_is_cbr_quote(text_at(record, "ID"), code) for code, record in records.items()):
        raise _other_bank(None)
    # `Timestamp` is when the mirror last looked, which is not when the Bank published.
    rows = {
        row: _cbr_rate(
            row,
            day=text_at(document, "Date"),
            currency=text_at(record, "CharCode") or code,
            rate=text_at(record, "Value"),
            nominal=text_at(record, "Nominal"),
        )
        for row, (code, record) in enumerate(records.items(), 1)
    }
    return [_rates(origin, "Bank of Russia JSON", rows)]


def is_nbu_record(record: object) -> bool:
    return isinstance(record, dict) and any(record.keys() >= set(keys[:2]) for keys in _NBU_KEYS)


def nbu_rates(origin: Origin, syntax: str, records: Iterable[Mapping[str, object]]) -> Table:
    rows = {}
    for row, record in enumerate(records, 1):
        keys = _NBU_KEYS[0] if "cc" in record else _NBU_KEYS[1]
        day, currency, rate, nominal = (text_at(record, key) for key in keys)
        rows[row] = {
            "date": day,
            "source": "NBU",
            "pair": currency and f"{currency}/UAH",
            "rate": rate,
            "nominal": nominal or "1",
        }
    return _rates(origin, f"National Bank of Ukraine {syntax}", rows)


def _is_cbr_quote(bank_id: str | None, currency: str | None) -> bool:
    """The Bank's ids begin with R, and it quotes no rouble."""
    return (bank_id or "R").startswith("R") and (currency or "").strip() != "RUB"


def _bank_id(element: Element) -> str:
    return (element.get("Id") or element.get("ID") or "").strip()


def _cbr_rate(
    row: int, *, day: str | None, currency: str | None, rate: str | None, nominal: str | None
) -> Cells:
    """`currency` is a code, or the Bank's own id."""
    currency = (currency or "").strip()
    code = dict(map(str.split, words("bank_of_russia.currency_ids"))).get(currency, currency)
    if not code.isalpha():
        raise FileError(
            f"the Bank of Russia's id {currency[:80]!r} is not that of a known currency",
            "Import the Bank's daily files, which name their currencies",
            row=row,
        )
    if not (nominal or "").strip():
        raise FileError("it has no Nominal", "Download the rates again", row=row)
    return {
        "date": day and _moscow_day(day.strip()),
        "source": "CBR",
        "pair": f"{code}/RUB",
        "rate": rate,
        "nominal": nominal,
    }


def _moscow_day(text: str) -> str:
    """A client that saved the reply may have moved Moscow's midnight to its own time zone."""
    try:
        moment = dt.datetime.fromisoformat(text)
        return str((moment.astimezone(_MOSCOW) if moment.tzinfo else moment).date())
    except (ValueError, OverflowError):
        return text


def _error_reply(reply: str) -> FileError:
    return FileError(
        f"it is the Bank of Russia's error reply {reply[:80]!r}",
        "Correct the request, and download the rates again",
    )


def _other_bank(title: str | None) -> FileError:
    named = f" ({title[:80]!r})" if title else ""
    return FileError(
        f"it is another bank's list of rates{named}, which are not in roubles",
        "Leave it out, and download the Bank of Russia's own rates",
    )


def _rates(origin: Origin, form: str, rows: Mapping[int, Cells]) -> Table:
    if not rows:
        raise FileError(f"it is {form} with no rates", "Download it for a day that has rates")
    return published_table(origin, form, Fixing, rows)

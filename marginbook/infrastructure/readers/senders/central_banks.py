"""Official rates, as the Bank of Russia and the National Bank of Ukraine publish them."""

from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element

from marginbook.domain.facts import Fixing
from marginbook.infrastructure.readers.layout.rows import Cells, published_table, text_at
from marginbook.infrastructure.readers.source import FileError, Origin
from marginbook.infrastructure.readers.table import Table

# A file of one currency's history names it only by the Bank of Russia's own id.
_CBR_IDS = """
    R01010 AUD  R01020A AZN  R01030 DZD  R01035 GBP  R01060 AMD  R01080 BHD  R01090B BYN
    R01100 BGN  R01105 BOB  R01115 BRL  R01135 HUF  R01150 VND  R01200 HKD  R01210 GEL
    R01215 DKK  R01230 AED  R01235 USD  R01239 EUR  R01240 EGP  R01270 INR  R01280 IDR
    R01300 IRR  R01335 KZT  R01350 CAD  R01355 QAR  R01370 KGS  R01375 CNY  R01395 CUP
    R01500 MDL  R01503 MNT  R01520 NGN  R01530 NZD  R01535 NOK  R01540 OMR  R01565 PLN
    R01580 SAR  R01585F RON  R01589 XDR  R01625 SGD  R01670 TJS  R01675 THB  R01685 BDT
    R01700J TRY  R01710A TMT  R01717 UZS  R01720 UAH  R01760 CZK  R01770 SEK  R01775 CHF
    R01800 ETB  R01805F RSD  R01810 ZAR  R01815 KRW  R01820 JPY  R02005 MMK
"""
_CBR_CURRENCIES = dict(zip(_CBR_IDS.split()[::2], _CBR_IDS.split()[1::2], strict=True))

# The National Bank's services name the day, currency, rate and nominal in two ways.
_NBU_KEYS = (
    ("exchangedate", "cc", "rate", "units"),
    ("StartDate", "CurrencyCodeL", "Amount", "Units"),
)


def cbr_rates(origin: Origin, root: Element) -> Table:
    """One day's rates (`Valute` elements), or one currency's history (`Record` elements)."""
    if reply := (root.text or "").strip():
        raise FileError(
            f"it is the Bank of Russia's error reply {reply[:80]!r}",
            "Correct the request, and download the rates again",
        )
    rows = {}
    for row, element in enumerate(root, 1):
        nominal = (element.findtext("Nominal") or "").strip()
        if not nominal:
            raise FileError("it has no Nominal", "Download the rates again", row=row)
        rows[row] = {
            "date": element.get("Date") or root.get("Date"),
            "source": "CBR",
            "pair": f"{_cbr_currency(element, row)}/RUB",
            "rate": element.findtext("Value"),
            "nominal": nominal,
        }
    return _rates(origin, "Bank of Russia XML", rows)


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


def _cbr_currency(element: Element, row: int) -> str:
    bank_id = (element.get("Id") or element.get("ID") or "").strip()
    if currency := element.findtext("CharCode") or _CBR_CURRENCIES.get(bank_id):
        return currency.strip()
    raise FileError(
        f"the Bank of Russia's id {bank_id!r} is not that of a known currency",
        "Import the Bank's daily files, which name their currencies",
        row=row,
    )


def _rates(origin: Origin, form: str, rows: Mapping[int, Cells]) -> Table:
    if not rows:
        raise FileError(f"it is {form} with no rates", "Download it for a day that has rates")
    return published_table(origin, form, Fixing, rows)

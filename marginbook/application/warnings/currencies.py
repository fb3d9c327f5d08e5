"""Currency codes that are more likely mistyped than real."""

from collections.abc import Hashable, Iterator
from functools import cache
from typing import Any, cast

from marginbook.application.warnings import TAKE_BACK
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.facts import Fact
from marginbook.domain.facts.columns import columns_of

# ISO 4217's codes, with those that it has withdrawn since 2015.
_ISO = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BOV BRL BSD BTN BWP BYN
BYR BZD CAD CDF CHE CHF CHW CLF CLP CNY COP COU CRC CUC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR
FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES
KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LTL LYD MAD MDL MGA MKD MMK MNT MOP MRO MRU MUR
MVR MWK MXN MXV MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF
SAR SBD SCR SDG SEK SGD SHP SLE SLL SOS SRD SSP STD STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD
TZS UAH UGX USD USN UYI UYU UYW UZS VED VEF VES VND VUV WST XAF XAG XAU XCD XCG XDR XOF XPD XPF XPT
XSU XUA YER ZAR ZMW ZWG ZWL
"""
_METALS = "GLD SLV PLT PLD"
_KNOWN = frozenset(f"{_ISO} {_METALS}".split())


def currency_warning(column: str, code: str) -> RowWarning | None:
    if code in _KNOWN:
        return None
    problem = f"{code} is neither an ISO 4217 currency nor a known metal, and is kept apart"
    return RowWarning("currency", problem, TAKE_BACK, column)


def currency_warnings(fact: Fact) -> Iterator[RowWarning]:
    for column in _currency_columns(cast("Hashable", type(fact))):
        codes = filter(None, (getattr(fact, column) or "").split("/"))
        yield from filter(None, (currency_warning(column, code) for code in codes))


@cache
def _currency_columns(table: Any) -> list[str]:
    return [c for c in columns_of(table) if c in ("pair", "against") or c.endswith("currency")]

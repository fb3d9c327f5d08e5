"""The one code under which the ledger keeps an instrument, however its user wrote it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property
from itertools import pairwise
from typing import Any

from marginbook.application.option_names import OptionNames
from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Alias, Fact, FxInstrument, Listing, Product
from marginbook.domain.instruments.futures.codes import (
    Series,
    folded,
    from_long_code,
    from_short_code,
    month_of,
    named_month,
)
from marginbook.domain.instruments.options.terms import (
    ON_A_SHARE,
    SHORT_CODE,
    described,
    long_code_of,
)
from marginbook.domain.market.market import Market
from marginbook.infrastructure import builtin

FX_COLUMNS = (
    "instrument,kind,mode,lot_currency,counter_currency,lot,tick,days, and for a swap "
    "far_days,base_precision,final_precision"
)
# MOEX's perpetual futures on currencies, metals, indices and shares.
PERPETUAL_CODE = re.compile(r"[A-Z]{3}RUBF|IMOEXF|RGBIF|SBERF|GAZPF")
_LIKE_FX = re.compile(r"[A-Z]{3}[A-Z0-9_]*(TOD|TOM|SPT|TMS|LTV|TDTM|TMSP|FIX0|WAP0)([0-9]+[DWMY])?")
# Looking for a near code takes milliseconds, and a file may have a million unknown ones.
_MOST_HINTS = 20


class Names:
    """`used` gathers the built-in terms that the resolved codes need in the log."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.used: dict[Fact, None] = {}
        self._hints_left = _MOST_HINTS
        self._introduced: dict[str, str] = {}
        self._expected: dict[str, str] = {}

    def resolve(self, text: str, on: dt.date | None) -> str:
        """`on` gives a short code its decade. Without it, the contract must be known already."""
        if code := self.find(text, on):
            return code
        raise self._unknown(text.partition(" = ")[0])

    def introduce(self, text: str) -> str:
        """The code of a contract that is being listed. Its first spelling stands for all others."""
        return self._introduced.setdefault(folded(text), self._spelling_to_keep(text))

    def expect(self, listings: Iterable[Mapping[str, Any]]) -> None:
        """The futures that are being listed, which the same import's options may name."""
        for cells in (cells for cells in listings if not cells.get("right")):
            for name in filter(None, (cells["instrument"], cells.get("short_code"))):
                self._expected.setdefault(folded(name), cells["instrument"])

    def find_future(self, text: str) -> str | None:
        listed = self._expected.get(folded(text), text)
        return self.find_code(listed, None) or (
            self.introduce(listed) if folded(text) in self._expected else None
        )

    def _spelling_to_keep(self, code: str) -> str:
        """All spellings of a code are one contract, so the one that has a listing or rows stays."""
        recorded = self._recorded_codes.get(folded(code), [code])
        if recorded == [code]:
            return code
        in_use = self._in_use(recorded)
        return in_use[-1] if in_use and code not in in_use else code

    def spelled_twice(self) -> list[list[str]]:
        """The spellings of each code that is in use under more than one."""
        rivals = (self._in_use(known) for known in self._recorded_codes.values() if len(known) > 1)
        return [in_use for in_use in rivals if len(in_use) > 1]

    def _in_use(self, spellings: list[str]) -> list[str]:
        market = self._market
        return [code for code in spellings if market.get(Listing, code) or market.has_rows(code)]

    def _unknown(self, text: str) -> RuleError:
        code, hint = folded(text), ""
        if self._hints_left:
            self._hints_left -= 1
            known = [*self._fx, *self._listed.values()]
            near = get_close_matches(code, known, n=1, cutoff=0.8)
            hint = f" (did you mean {near[0]}?)" if near else ""
        if refusal := _unknown_option(text):
            return refusal
        if _LIKE_FX.fullmatch(code):
            remedy = f"Check the code, or import its terms as an instruments table: {FX_COLUMNS}"
            return RuleError(f"it is not a known FX instrument{hint}", remedy, "instrument")
        columns, row = "last_trading_day,tick,tick_value", "<date>,<tick>,<value>"
        if PERPETUAL_CODE.fullmatch(code):
            columns, row = "formula,tick,tick_value", "perpetual,<tick>,<value>"
        remedy = f"Check the code, or import a contracts table: instrument,{columns} / {text},{row}"
        return RuleError(f"it is not a known instrument{hint}", remedy, "instrument")

    def spellings(self) -> tuple[list[str], list[Product]]:
        """Every folded code that is known by name, and the products that give further codes."""
        return [*self._aliases, *self._fx, *self._listed, *self._short_codes], self._products

    def find(self, text: str, on: dt.date | None) -> str | None:
        if code := self.find_code(text, on) or self._by_month_name(text):
            return code
        if said := described(text):
            return self._options.find(said, self._contract(said.symbol, on), on)
        # A reader that knows two names of one contract gives both: MNQ-3.25 = MNQH5.
        code, _, symbol = text.partition(" = ")
        if symbol and (month_of(code) or named_month(code)) and " = " not in symbol:
            return self.find(code, on) or self.find(symbol, on)
        return None

    def find_code(self, text: str, on: dt.date | None) -> str | None:
        """Only by a code, and not by a description such as MNQ MAR25."""
        code = folded(text)
        alias = self._aliases.get(code)
        if alias or code in self._fx:
            self.used |= dict.fromkeys(self._fx.get(alias or code, ()))
            return alias or code
        if code in self._listed:
            return self._listed[code]
        if listed := self._by_listed_short_code(text, on):
            return listed
        series = from_long_code(code, self._products) or self._by_short_pattern(code, on)
        if series:
            self.used[series.product] = None
            return self._spelling_to_keep(series.code)
        return self._by_listed_short_code(text, None) or self._by_long_option_code(text)

    def _by_long_option_code(self, text: str) -> str | None:
        """It needs no listing, but its future must be known."""
        said = long_code_of(text)
        if not (said and (future := self.find_future(said.future))):
            return None
        code = said.spelled(future)
        return self._listed_options.get(folded(code), code)

    def _contract(self, symbol: str, on: dt.date | None) -> str | None:
        code = self.find(symbol, on)
        return None if code in self._fx else code

    def other_kind(self, code: str) -> str | None:
        """What a code is, in words, if it is no future. Its terms need not be in the log yet."""
        return "an FX instrument" if code in self._fx else None

    def modes(self, code: str) -> list[str]:
        """An FX instrument's modes, on whatever date."""
        recorded = (sourced.fact for sourced in self._market.having(FxInstrument, code))
        return sorted({row.mode for row in (*recorded, *self._fx.get(code, ()))})

    def _by_month_name(self, text: str) -> str | None:
        named = named_month(text)
        # Rows that were recorded under this very text are those of a contract of its own.
        if not named or self._in_use(self._recorded_codes.get(folded(text), [])):
            return None
        if not named.end:
            return self.find_code(named.code, None)
        # Crude oil for March ends in February, so CL 20FEB25 is not February's contract.
        ends = {
            listing.instrument: {listing.last_trading_day, listing.execution_day} - {None}
            for listing in (sourced.fact for sourced in self._market.all(Listing))
            if month_of(code := folded(listing.instrument))
            and code.rpartition("-")[0] == named.root
        }
        if len(ending := [code for code in ends if named.end in ends[code]]) == 1:
            return self.find_code(ending[0], None)
        own = ends.get(self._listed.get(named.code, ""))
        if own and all(day and day < named.month for day in own):
            return None
        return self.find_code(named.code, None)

    def _by_listed_short_code(self, text: str, on: dt.date | None) -> str | None:
        listings = self._short_codes.get(folded(text), [])
        # The exchange has short codes that differ only in case.
        listings = [listing for listing in listings if listing.short_code == text] or listings
        ends = sorted((_end(listing), listing.instrument) for listing in listings)
        live = [(end, code) for end, code in ends if end >= on.replace(day=1)] if on else ends[-1:]
        is_tied = any(end == next_end for (end, _), (next_end, _) in pairwise(live[:2]))
        if is_tied or len({listing.short_code for listing in listings}) > 1:
            codes = " and ".join(code for _, code in ends)
            raise RuleError(f"it is the short code of {codes}", "Give the full code", "instrument")
        return next((code for _, code in live), None)

    def _by_short_pattern(self, code: str, on: dt.date | None) -> Series | None:
        if on:
            return from_short_code(code, self._products, on)
        known = self._recorded_codes
        months = sorted(filter(None, map(month_of, known)), reverse=True)
        candidates = (from_short_code(code, self._products, month) for month in months)
        return next((each for each in candidates if each and folded(each.code) in known), None)

    @cached_property
    def _products(self) -> list[Product]:
        recorded = [sourced.fact for sourced in self._market.all(Product)]
        codes = {product.code for product in recorded}
        return recorded + [product for product in builtin.products() if product.code not in codes]

    @cached_property
    def _fx(self) -> dict[str, list[FxInstrument]]:
        """Each code, with those of its modes that are not in the log yet."""
        modes: dict[str, list[FxInstrument]] = {
            sourced.fact.instrument: [] for sourced in self._market.all(FxInstrument)
        }
        sheet = self._market.history.sheet(FxInstrument.TABLE)
        for instrument in builtin.instruments():
            if not sheet.versions(instrument.key):
                modes.setdefault(instrument.instrument, []).append(instrument)
        return modes

    @cached_property
    def _aliases(self) -> dict[str, str]:
        recorded = (sourced.fact for sourced in self._market.all(Alias))
        return {folded(alias.alias): alias.instrument for alias in (*builtin.aliases(), *recorded)}

    @cached_property
    def _listed(self) -> dict[str, str]:
        return {folded(s.fact.instrument): s.fact.instrument for s in self._market.all(Listing)}

    @cached_property
    def _listed_options(self) -> dict[str, str]:
        """Those that are listed under a long code, by its one spelling."""
        said = ((long_code_of(code), code) for code in self._listed.values())
        return {folded(terms.spelled(terms.future)): code for terms, code in said if terms}

    @cached_property
    def _options(self) -> OptionNames:
        return OptionNames(self._market)

    @cached_property
    def _recorded_codes(self) -> dict[str, list[str]]:
        """Each folded code, with every way in which the log spells it."""
        spellings = defaultdict(list)
        for code in sorted(self._market.codes()):
            spellings[folded(code)].append(code)
        return spellings

    @cached_property
    def _short_codes(self) -> dict[str, list[Listing]]:
        listings = defaultdict(list)
        for sourced in self._market.all(Listing):
            if sourced.fact.short_code:
                listings[folded(sourced.fact.short_code)].append(sourced.fact)
        return listings


def _unknown_option(text: str) -> RuleError | None:
    listing = "instrument,last_trading_day,underlying,strike,right"
    if said := long_code_of(text):
        row = f"instrument,last_trading_day,tick,tick_value / {said.future},<date>,<tick>,<value>"
        problem, remedy = (
            f"its future, {said.future}, is not known",
            f"Import a contracts table: {row}",
        )
    elif ON_A_SHARE.fullmatch(folded(text)):
        problem = "it is an option on a share, and only options on futures are cleared"
        remedy = "Leave such rows out"
    elif described(text):
        problem = "no option with those terms is listed"
        remedy = f"Check them, or import a contracts table: {listing}"
    elif SHORT_CODE.fullmatch(folded(text)):
        problem = "it is an option's short code, which does not give its day of expiry"
        remedy = f"Import ISS's list of options, or a contracts table: short_code,{listing}"
    else:
        return None
    return RuleError(problem, remedy, "instrument")


def _end(listing: Listing) -> dt.date:
    ends = month_of(listing.instrument), listing.execution_day, listing.last_trading_day
    return max(filter(None, ends), default=dt.date.max)

"""How many lots an FX row means, when it gives units of the lot currency or an amount."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.basics.money import plain, rounded
from marginbook.domain.facts import FxInstrument
from marginbook.domain.facts.cells import MAX_QUANTITY
from marginbook.domain.instruments.fx.terms import deal_terms, modes_on
from marginbook.domain.market.market import Market

# Senders round an amount up, down or to even.
_TOLERANCE = Decimal("0.01")
# A net amount differs from the gross one by less than this part of it.
_WITH_FEES = Decimal("0.01")


class Size(NamedTuple):
    quantity: int | None
    mode: str | None
    lot: Decimal | None = None  # set if the row itself proves its size
    warning: RowWarning | None = None


class Lots(NamedTuple):
    """An instrument's terms in the row's mode, and in the mode that takes odd amounts."""

    usual: FxInstrument
    odd: FxInstrument | None

    def size(
        self,
        quantity: int | None,
        units: Decimal | None,
        amount: Decimal | None,
        price: Decimal | None,
        base_rate: Decimal | None,
        counted_in: str | None = None,
        likely_amount: Decimal | None = None,
    ) -> Size:
        """`counted_in` is "lots" or "pieces", where the sender says so of its quantity.

        `likely_amount` is a figure from a column whose title is not known.
        """
        lot = self.usual.lot
        if units and quantity and units not in (quantity * lot, quantity):
            problem = f"{quantity} lots of {plain(lot)} are not {plain(units)} {self._currency}"
            raise RuleError(problem, "Check the mode, or give only one of the two", "units")
        size = self._of_units(units, "units") if units else Size(quantity, self.usual.mode)
        stated = units or (quantity or 0) * lot
        unsure = counted_in == "pieces" and quantity and not units and lot != 1
        unproved = size._replace(warning=self._pieces(stated)) if unsure else size
        if not (stated and price is not None):
            return unproved
        rates = [price] if base_rate is None else [base_rate, base_rate + price]
        if amount and self._pays(stated, rates, amount):
            return size if units else size._replace(lot=lot)
        may_be_units = not units and counted_in != "lots"
        if quantity and may_be_units:
            if amount and self._pays(Decimal(quantity), rates, amount):
                return self._of_units(Decimal(quantity), "quantity")
            likely_amount = likely_amount or (abs(amount) if amount else None)
            if likely_amount and lot != 1 and abs(amount or 0) != stated:
                paid = quantity * rates[0] / self.usual.quote_unit
                if abs(paid - likely_amount) <= paid * _WITH_FEES:
                    why = f"another column has {plain(likely_amount)}, about quantity times price"
                    return self.likely_units(quantity, why, abs(paid - likely_amount) <= _TOLERANCE)
        if not amount:
            return unproved
        if abs(amount) == stated:  # it is the amount of the lot currency
            return size
        return size._replace(warning=self._misfit(stated, rates[0]))

    def likely_units(self, quantity: int, why: str, is_sure: bool) -> Size:
        """Short of proof, a quantity is taken for units only if they make whole lots."""
        size, taken = Size(quantity, self.usual.mode), "lots"
        if not quantity % self.usual.lot or (is_sure and self.odd):
            size, taken = self._of_units(Decimal(quantity), "quantity"), self._currency
        warning = RowWarning(
            "likely units",
            f"it may count {self._currency} and not lots, since {why}. It is booked as {taken}",
            f"If it counts {self._currency}, title the column `units`; if lots, `lots`",
            "quantity",
        )
        return size._replace(warning=warning)

    @property
    def _currency(self) -> str:
        return self.usual.lot_currency

    def _pays(self, units: Decimal, rates: list[Decimal], amount: Decimal) -> bool:
        paid = (units * rate / self.usual.quote_unit for rate in rates)
        return any(abs(each - abs(amount)) <= _TOLERANCE for each in paid)

    def _of_units(self, units: Decimal, column: str) -> Size:
        for terms in filter(None, self):
            if not units % terms.lot:
                if units / terms.lot > MAX_QUANTITY:
                    raise RuleError(f"it is over {MAX_QUANTITY:,} lots", "Check it", column)
                return Size(int(units / terms.lot), terms.mode, terms.lot)
        terms = self.odd or self.usual
        raise RuleError(
            f"it counts {self._currency}, and is no whole number of {terms.mode} lots of "
            f"{plain(terms.lot)}",
            "Check it and the mode; if the lot has changed, import the instrument's new terms",
            column,
        )

    def _pieces(self, units: Decimal) -> RowWarning:
        return RowWarning(
            "pieces",
            f"it is in pieces, which are taken as lots: {plain(units)} {self._currency}",
            f"If they are single {self._currency}, title the column `units`; if lots, `lots`",
            "quantity",
        )

    def _misfit(self, units: Decimal, rate: Decimal) -> RowWarning:
        paid = rounded(units * rate / self.usual.quote_unit, 2)
        return RowWarning(
            "amount",
            f"the amount does not fit the trade, which is booked as {plain(units)} "
            f"{self._currency} for {paid} {self.usual.counter_currency}",
            "Check the quantity, the price and the lot. To count the currency and not lots, give "
            "`units` in place of `quantity`",
            "amount",
        )


def lots_of(market: Market, code: str, day: dt.date, mode: str | None) -> Lots:
    """Units that are no whole number of lots are negotiated, unless the row names a mode."""
    usual = deal_terms(market, code, mode, day).instrument
    if mode or "negotiated" not in modes_on(market, code, day):
        return Lots(usual, None)
    return Lots(usual, deal_terms(market, code, "negotiated", day).instrument)

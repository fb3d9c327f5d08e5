"""The catalogue of reports. To add one, write a function of a View and list it here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import from_hundredths
from marginbook.projections.output.formats import Cell, Kind
from marginbook.projections.reports import (
    accounts,
    amendments,
    audit,
    book,
    firm,
    futures,
    fx,
    general_ledger,
    imports,
    margin,
    options,
    registers,
    results,
    trades,
)
from marginbook.projections.reports.selection import selected
from marginbook.projections.view import Row, View

if TYPE_CHECKING:
    import polars as pl

_KINDS: dict[Kind, str] = {
    "date": "date effective_date value_date due last_trading_day execution_day since from opened "
    "expiry",
    "integer": "position earlier_position entry quantity open_interest quote_unit days far_days "
    "event amendment row entries contracts withdrawn_in import rows undone last_event undoes "
    "exercised lapsed recorded_in earlier_stood_until stood_until",
    "money": "vm earlier_vm cumulative_vm amount balance initial_margin moved trading margin "
    "required_margin buyer_fee seller_fee own_commission owed held excess realised unrealised fees "
    "opening debits credits closing debit credit "
    "required collateral",
    "decimal": "settlement_price final_price price base_rate rate tick tick_value lot open_price "
    "strike close_price base_precision final_precision margin_factor per_contract percent minimum "
    "spread_margin haircut",
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names.split()}
_CELLS: dict[Kind, Callable[[Any], Cell]] = {"money": from_hundredths, "decimal": Decimal}
_ALL = "account instrument from to"


@dataclass(frozen=True, slots=True)
class Definition:
    """`rows` gives money in whole hundredths, and other fractions as text or Decimal.

    A row may have more fields than the report has columns. `frames` gives the same rows in columns.
    """

    rows: Callable[[View], Iterable[Row]]
    column_names: str
    filters: str = _ALL
    frames: "Callable[[View], Iterable[pl.DataFrame]] | None" = None

    @property
    def columns(self) -> dict[str, Kind]:
        return {name: _KIND_OF.get(name, "text") for name in self.column_names.split()}

    def wanted(self, view: View) -> Iterable[Row]:
        """Its rows, for any choice of accounts."""
        if (view.accounts or view.under) and "account" in self.filters.split():
            return selected(view, self.rows, list(self.columns))
        return self.rows(view)

    def typed(self, rows: Iterable[Row]) -> Iterator[tuple[Cell, ...]]:
        conversions = [(i, _CELLS[k]) for i, k in enumerate(self.columns.values()) if k in _CELLS]
        width = len(self.columns)
        for row in rows:
            cells = list(row[:width])
            for index, convert in conversions:
                if cells[index] is not None:
                    cells[index] = convert(cells[index])
            yield tuple(cells)


REPORTS = {
    "vm": Definition(futures.vm, "date account instrument position vm currency"),
    "daily-vm": Definition(accounts.daily_vm, "date account currency vm cumulative_vm"),
    "positions": Definition(
        futures.positions,
        "account instrument position initial_margin currency",
        "account instrument to",
    ),
    "contracts": Definition(
        futures.contracts,
        "instrument last_trading_day execution_day final_price",
        "instrument from to",
    ),
    "prices": Definition(
        futures.prices,
        "date instrument settlement_price rate tick_value initial_margin currency open_interest",
        "instrument from to",
    ),
    "breaches": Definition(futures.breaches, "date rule instrument account trade_id detail"),
    "deliveries": Definition(
        futures.deliveries, "instrument seller buyer place quantity price amount due"
    ),
    "postings": Definition(
        registers.postings,
        "entry date effective_date kind debit_account debit_register credit_account "
        "credit_register amount currency instrument original_kind amendment",
    ),
    "balances": Definition(registers.balances, "account register currency balance", "account to"),
    "margin-calls": Definition(
        registers.margin_calls, "account currency amount since days", "account to"
    ),
    "margin-excess": Definition(
        margin.margin_excess, "date account currency required collateral excess", "account from to"
    ),
    "offsets": Definition(margin.offsets, "product spread_margin from event file row", ""),
    "haircuts": Definition(
        margin.haircuts, "currency against haircut rate_source from event file row", ""
    ),
    "statement": Definition(
        registers.statement,
        "account register currency effective_date date entry kind instrument amount balance",
        "account from to",
    ),
    "instruments": Definition(
        fx.instruments,
        "instrument kind mode lot_currency counter_currency lot tick quote_unit days far_days "
        "base_precision final_precision from day_count",
        "instrument",
    ),
    "fx-rates": Definition(fx.rates, "date instrument rate", "instrument from to"),
    "obligations": Definition(
        fx.obligations,
        "trade_id account value_date currency amount date instrument",
        f"{_ALL} trade",
    ),
    "ladder": Definition(fx.ladder, "value_date account currency amount status", "account from to"),
    "trades": Definition(
        trades.trades,
        "date trade_id instrument buyer seller quantity price mode time base_rate source event "
        "file row value_date buyer_fee seller_fee fee_currency status recorded_at withdrawn_in "
        "withdrawn_at withdrawn_by reason own_commission step recorded_in recorded_by "
        "recorded_reason",
        f"{_ALL} trade",
    ),
    "amendments": Definition(
        amendments.amendments,
        "amendment recorded_at recorded_by reason change table date instrument account key old "
        "new file row moved currency approved_by",
        f"{_ALL} since",
    ),
    "restatements": Definition(
        audit.restatements,
        "date account instrument earlier_position position earlier_vm vm currency event "
        "earlier_stood_until stood_until",
        f"{_ALL} since",
    ),
    "days": Definition(audit.days, "date event recorded_at status entries", "from to since"),
    "events": Definition(audit.events, "event recorded_at topic stream summary hash", "since"),
    "imports": Definition(
        imports.imports,
        "import recorded_at recorded_by file table rows reason undone event last_event sha256 "
        "profile undoes",
        "since",
    ),
    "accounts": Definition(
        accounts.accounts, "account currency trading margin balance vm contracts", "account to"
    ),
    "groups": Definition(firm.groups, "account currency balance margin vm", "account to"),
    "segregation": Definition(firm.segregation, "date currency owed held excess", "from to"),
    "account-terms": Definition(
        firm.account_terms,
        "account type parent name status tariff commission_to margin_factor from event file row",
        "account",
    ),
    "tariffs": Definition(
        firm.tariffs, "tariff product per_contract percent minimum from event file row", ""
    ),
    "chart": Definition(firm.chart, "type register gl_account event file row", ""),
    "cash": Definition(
        book.cash,
        "date transfer_id account currency amount counter_account memo source event file row",
        "account from to",
    ),
    "transfers": Definition(
        book.transfers,
        "date transfer_id instrument from_account to_account quantity source event file row price",
    ),
    "openings": Definition(
        book.openings, "date account instrument position currency balance event file row"
    ),
    "margins": Definition(
        book.margins, "date account currency required_margin event file row", "account from to"
    ),
    "opening-positions": Definition(
        futures.opening_positions, "date account instrument position", "account instrument to"
    ),
    "opening-balances": Definition(
        registers.opening_balances, "date account currency balance", "account to"
    ),
    "pnl": Definition(
        results.pnl,
        "date account instrument trade_id opened quantity realised fees open_price close_price "
        "currency other_fees",
        frames=results.pnl_frames,
    ),
    "lots": Definition(
        results.lots,
        "account instrument opened quantity unrealised open_price currency trade_id fees "
        "other_fees",
        "account instrument to",
        frames=results.lots_frames,
    ),
    "exercises": Definition(
        options.exercises, "date account instrument exercised lapsed underlying strike"
    ),
    "exercise-rows": Definition(
        options.exercise_rows, "date account instrument quantity event file row"
    ),
    "options": Definition(
        options.options,
        "underlying expiry strike right instrument style settlement_price open_interest",
        "instrument to",
    ),
    "trial-balance": Definition(
        general_ledger.trial_balance,
        "account register currency opening debits credits closing",
        "account from to",
    ),
    "journal": Definition(
        general_ledger.journal, "date gl_account currency debit credit", "from to"
    ),
}


def definition(name: str) -> Definition:
    if name not in REPORTS:
        message = f"There is no report {name!r}. Use one of: {', '.join(REPORTS)}."
        raise UsageError(message, argument="name")
    return REPORTS[name]

"""What the browser calls each report, where it lists it, and in which order it first shows it."""

from dataclasses import dataclass

from marginbook import Ledger
from marginbook.web.spelling import heading


@dataclass(frozen=True, slots=True)
class Entry:
    """A report that is read `by_day` can be sorted by date however long it is."""

    title: str
    about: str = ""
    sort: str | None = None
    by_day: bool = False
    columns: str = ""  # if its own page has no room for all


def _daily(title: str, about: str) -> Entry:
    return Entry(title, about, "-date", by_day=True)


GROUPS = {
    "Money": {
        "accounts": Entry("Accounts", "Each one's money, its last day's VM and open contracts."),
        "margin-calls": Entry(
            "Margin calls", "Open calls, with their age in cleared days.", "since"
        ),
        "margin-excess": _daily("Margin excess", "What is required, and what is left over."),
        "balances": Entry("Balances", "The registers of every account, and of the CCP and bank."),
        "postings": _daily("Postings", "Every movement of money, fees and adjustments too."),
        "statement": Entry("Movements", "One account's postings, with running balances."),
        "cash": Entry("Cash", "Deposits, withdrawals, and cash between accounts.", "-date"),
        "margins": Entry("Margin required", "The clearing house's own requirements.", "-date"),
        "openings": Entry("Openings", "The positions and balances that accounts began with."),
        "opening-balances": Entry("Closing balances", "As a table that opens another ledger."),
    },
    "The firm": {
        "groups": Entry("Groups", "Each group's money, summed over the accounts under it."),
        "segregation": Entry("Segregation", "What clients are owed, and what is held.", "-date"),
        "account-terms": Entry("Account tree", "Each account's type, group, tariff and status."),
        "tariffs": Entry("Tariffs", "The firm's commission, by product."),
        "offsets": Entry("Offsets", "The products whose longs and shorts offset each other."),
        "haircuts": Entry("Haircuts", "The currencies that count toward margin in another."),
        "chart": Entry("Chart of accounts", "The general ledger's account for each register."),
    },
    "Futures": {
        "contracts": Entry("Contracts", "Futures contracts, their dates and final prices."),
        "prices": _daily("Prices", "Settlement prices, rates and open interest."),
        "positions": Entry("Positions", "Open positions and their initial margin."),
        "opening-positions": Entry("Closing positions", "As a table that opens another ledger."),
        "vm": _daily("Variation margin", "Each account's VM in each contract, day by day."),
        "daily-vm": Entry(
            "Daily VM", "Each account's VM of a day, and its running total.", "-date"
        ),
        "transfers": Entry("Position transfers", "Contracts moved between accounts.", "-date"),
        "deliveries": Entry(
            "Deliveries", "Who delivers to whom, where, and at what price.", "-due"
        ),
    },
    "Options": {
        "options": Entry("Option series", "Each series, by future, expiry and strike."),
        "exercises": _daily("Exercises", "Each exercise, assignment and lapse."),
        "exercise-rows": _daily("Exercises asked for", "Each row of the exercises table."),
    },
    "Results": {
        "pnl": Entry("Realised results", "Each closed part of a lot, and its fees.", "-date"),
        "lots": Entry("Open lots", "Each lot that is still held, and its unrealised result."),
        "trial-balance": Entry("Trial balance", "Each register's debits and credits of a period."),
        "journal": _daily("Journal", "Each day's postings, summed by the chart of accounts."),
    },
    "FX and metals": {
        "instruments": Entry("FX instruments", "Their modes, lots and ticks."),
        "fx-rates": _daily("FX rates", "Each day's weighted-average rates."),
        "obligations": Entry("FX obligations", "What each deal pays and receives.", "-value_date"),
        "ladder": Entry("Settlement ladder", "FX obligations netted by value date.", "-value_date"),
    },
    "The record": {
        "trades": _daily("Trades", "The trades that stand, each with its source row."),
        "breaches": _daily("Breaches", "Broken rules, and each day's margin calls."),
        "days": Entry("Days", "Each cleared day and the event that seals it.", "-date"),
        "imports": Entry("Imports", "Each file that was taken in, by whom and when.", "-import"),
        "amendments": Entry(
            "Amendments",
            "What was changed, by whom and why, and the money that this moved on the days chosen.",
            "-amendment",
            columns="amendment recorded_at recorded_by reason account moved currency change table "
            "key old new",
        ),
        "restatements": Entry(
            "Restatements",
            "Each VM figure that changed, with its earlier value. Its working says who and why.",
            "-event",
            columns="date account instrument earlier_position position earlier_vm vm currency "
            "event",
        ),
        "events": Entry("Event log", "The hash-chained record behind every figure, newest first."),
    },
}
_DESCRIBED = {name: entry for group in GROUPS.values() for name, entry in group.items()}

# A report that is not described above is still shown, under its own name.
CATALOGUE = {name: _DESCRIBED.get(name, Entry(heading(name))) for name in Ledger.REPORTS}

# The columns of `trades` for one trade. Its own page has the rest.
HISTORY = (
    "date trade_id buyer seller quantity price step recorded_by recorded_at recorded_reason "
    "status withdrawn_by withdrawn_at reason"
)

# The columns that other pages show of a report, where that is not all of them.
EXCERPTS = {
    "account-terms": "account name type parent status tariff commission_to margin_factor from",
    "amendments": "amendment recorded_by reason account moved currency change table key old new "
    "approved_by",
    "cash": "date transfer_id account counter_account amount currency memo",
    "daily-vm": "date account vm cumulative_vm currency",
    "imports": "import recorded_at recorded_by file table rows reason undone",
    "margins": "date account required_margin currency",
    "obligations": "value_date account amount currency trade_id instrument date",
    "openings": "date account instrument position balance currency",
    "prices": "date instrument settlement_price open_interest rate tick_value initial_margin "
    "currency",
    "restatements": "date account instrument earlier_vm vm currency event",
    "trades": "date trade_id instrument buyer seller quantity price",
    "transfers": "date transfer_id instrument from_account to_account quantity price",
}

"""Interactive Brokers' Flex XML. Its elements become records under the ledger's own titles."""

from xml.etree.ElementTree import Element

from marginbook.importers.senders.flex.holdings import CashTransactions, Positions
from marginbook.importers.senders.flex.trades import Trades
from marginbook.importers.source import FileError, Origin, reported
from marginbook.importers.table import Table

_MOVING_SECTIONS = ("Transfers", "TradeTransfers", "CorporateActions", "UnbookedTrades")


def flex_tables(source: Origin, root: Element) -> list[Table]:
    """A fault in the part that is for one command must not stop the other."""
    parts = [Positions] if source.options.reconciling else [Trades, CashTransactions]
    sections = [section for statement in root.iter("FlexStatement") for section in statement]
    tables = []
    present = [part for part in parts if any(each.tag in part.SECTIONS for each in sections)]
    if not present:
        wanted = " or ".join(part.SECTIONS[0] for part in parts)
        remedy = "Add it to the query. Trades and cash are for `import`, positions for `reconcile`"
        raise FileError(f"it is a Flex statement with no section {wanted}", remedy)
    for part in present:
        reader = part(source)
        with reported(reader.origin.name, source.faults):
            tables += reader.tables(root)
    read = {tag for part in parts for tag in part.SECTIONS}
    others = [section for section in sections if len(section) and section.tag not in read]
    if tables and others:
        names = ", ".join(dict.fromkeys(section.tag for section in others))
        tables[0].notices.append(f"Sections that this command does not read: {names}")
    if not source.options.reconciling:
        _warn_of_moves(source, others)
    return tables


def _warn_of_moves(source: Origin, sections: list[Element]) -> None:
    for section in (each for each in sections if each.tag in _MOVING_SECTIONS):
        for row, element in enumerate(section, 1):
            if element.get("assetCategory") == "FUT" or element.get("cashTransfer", "").strip("0."):
                problem = f"its {section.tag} move futures or money, and are not booked"
                remedy = "Import them as transfers or cash, and leave the section out of the query"
                fault = source.fault(problem, remedy, row, element.get("symbol"))
                source.faults.guess("unread Flex section", fault)

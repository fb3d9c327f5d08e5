"""Fees on messages that book nothing, held against those of the fills that they speak of."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.fees import charge_in, fee_of
from marginbook.importers.senders.fix.fills import Fill
from marginbook.importers.senders.fix.reports import Report
from marginbook.importers.senders.fix.tags import Tags
from marginbook.importers.senders.fix.warnings import Advice


def check_later_fees(reports: Sequence[Report]) -> None:
    """Such a fee may be that of a whole order or of one fill, so it is never booked."""
    if not any(report.charged for report in reports):
        return
    earlier: dict[object, list[Report]] = defaultdict(list)
    for report in reports:
        if report.original or report.void:
            continue
        names = [name for name in (report.order, *report.references, *report.ids) if name]
        if report.holds:
            for name in names:
                earlier[name].append(report)
        elif report.charged:
            kin = next((earlier[name] for name in names if name in earlier), [])
            if _is_missing(report.charged, [fill for other in kin for fill in other.fills]):
                problem = f"it books no trade, so its fee ({charge_in(report.charged)}) is left out"
                report.warnings[problem] = Advice.BOOK_FEE_AS_CASH


def _is_missing(message: Tags, fills: list[Fill]) -> bool:
    """An order's reports may repeat the fee that it agreed on. Only 150=B says what is due."""
    fees = [fill.fee for fill in fills]
    if message.get(tag.EXEC_TYPE) != "B":
        has_traded = fills or message.get(tag.CUM_QTY, "").strip("0.")
        return bool(has_traded) and not any(fees)
    quantity = sum((fill.quantity for fill in fills), Decimal(0))
    return not fills or fee_of(message, quantity, None, {})[0] not in (sum(fees), *fees)

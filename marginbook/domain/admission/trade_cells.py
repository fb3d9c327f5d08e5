"""What must hold of a trade's own cells, whether it comes alone or among millions."""

import re

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts.cells import MAX_NAME_LENGTH

CONTROL_CHARACTER = r"[\x00-\x1f\x7f-\x9f]"
_FORMS = "Give either buyer and seller, or account and side"


def check_id(column: str, text: str | None) -> None:
    if text is None:
        raise RuleError("it is empty", "Give each trade an id", column)
    if len(text.encode()) > MAX_NAME_LENGTH or re.search(CONTROL_CHARACTER, text):
        problem = f"it has a control character, or is over {MAX_NAME_LENGTH} bytes long"
        raise RuleError(problem, "Check the id", column)


def check_parties(
    buyer: bool, seller: bool, account: bool, side: bool, only_ccp: bool, cancels: bool
) -> None:
    """Each of the first four says whether the row fills that cell."""
    if (buyer or seller) and (account or side):
        raise RuleError("the row names its parties in both ways", _FORMS, "account")
    if only_ccp:
        raise RuleError("the CCP is on both sides", _FORMS, "seller")
    if account and not side:
        raise RuleError("it is empty", _FORMS, "side")
    if cancels or account:
        return
    if side:
        raise RuleError("it is empty", _FORMS, "account")
    if not (buyer and seller):
        raise RuleError("it is empty", _FORMS, "seller" if buyer else "buyer")


def check_quantity(given: bool, cancels: bool) -> None:
    if not (given or cancels):
        remedy = "Give the contracts or lots; only FX may give units"
        raise RuleError("it is empty", remedy, "quantity")


def check_fees(fee: bool, buyer_fee: bool, seller_fee: bool, buyer: bool, seller: bool) -> None:
    """`buyer` and `seller` say whether an account, and not the CCP, has that side."""
    if fee and (buyer_fee or seller_fee):
        remedy = "Give either fee, or buyer_fee and seller_fee"
        raise RuleError("the row gives its fees in both ways", remedy, "fee")
    if fee and buyer and seller:
        remedy = "Give buyer_fee and seller_fee instead"
        raise RuleError("the row has two accounts, and does not say whose fee it is", remedy, "fee")
    unpaid = "no account has that side, so nobody pays it"
    if buyer_fee and not buyer:
        raise RuleError(unpaid, "Leave it empty", "buyer_fee")
    if seller_fee and not seller:
        raise RuleError(unpaid, "Leave it empty", "seller_fee")

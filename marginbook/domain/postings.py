"""Postings, and the one table that says what each kind of posting does.

Money lies in registers. A member's account has two: `trading` for its free money, and `margin` for
its collateral. A posting takes one positive amount out of the register that it debits, and puts it
into the one that it credits.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from marginbook.domain.facts.cells import BANK, CCP

TRADING, MARGIN = "trading", "margin"
NON_MEMBERS = (CCP, BANK)
SAME_ACCOUNT = ""


class Register(NamedTuple):
    account: str
    name: str


@dataclass(frozen=True, slots=True, kw_only=True)
class PostingKind:
    """How a signed amount for one account is posted, and in what words it is shown."""

    name: str
    receives_into: str = TRADING  # the account's register that a positive amount credits
    pays_from: str = TRADING  # and the one that a negative amount debits
    other_side: Register  # unless the amount names a counter account, whose `trading` it is then
    purpose: str  # for `explain`; {} stands for the instrument
    title: str  # of a statement's line
    # The total of a statement that it counts in. None keeps it off statements, which is right only
    # if it leaves the sum of the account's registers as it was.
    statement_total: (
        Literal["brought_in", "cash", "vm", "fx", "fees", "commission", "premium"] | None
    )

    def register_for(self, hundredths: int) -> str:
        return self.pays_from if hundredths < 0 else self.receives_into

    def debit_and_credit(self, account: str, hundredths: int) -> tuple[Register, Register]:
        member = Register(account, self.register_for(hundredths))
        other = self.other_side
        if other.account == SAME_ACCOUNT:
            other = Register(account, other.name)
        return (member, other) if hundredths < 0 else (other, member)


# In the order in which a day numbers its postings.
_TABLE = (
    OPENING := PostingKind(
        name="opening",
        other_side=Register(BANK, "external"),
        purpose="the money that the account brings into the ledger",
        title="Brought in",
        statement_total="brought_in",
    ),
    CASH := PostingKind(
        name="cash",
        other_side=Register(BANK, "external"),
        purpose="a deposit, a withdrawal, or money between two accounts",
        title="Cash",
        statement_total="cash",
    ),
    VARIATION_MARGIN := PostingKind(
        name="vm",
        pays_from=MARGIN,  # as the fuel oil specification says, in §8.3
        other_side=Register(CCP, "clearing"),
        purpose="the change in the VM of {}",
        title="VM",
        statement_total="vm",
    ),
    PREMIUM := PostingKind(
        name="premium",
        other_side=Register(CCP, "clearing"),
        purpose="the premiums of the day's trades in {}",
        title="Premium",
        statement_total="premium",
    ),
    FX_SETTLEMENT := PostingKind(
        name="fx",
        other_side=Register(CCP, "clearing"),
        purpose="the FX deals that settle today, netted",
        title="FX settlement",
        statement_total="fx",
    ),
    FEE := PostingKind(
        name="fee",
        other_side=Register(CCP, "fees"),
        purpose="the fees of the day's trades in {}",
        title="Fee",
        statement_total="fees",
    ),
    COMMISSION := PostingKind(
        name="commission",
        other_side=Register(SAME_ACCOUNT, TRADING),  # each amount names the firm's account
        purpose="the firm's commission on the day's trades in {}",
        title="Commission",
        statement_total="commission",
    ),
    COLLATERAL := PostingKind(
        name="collateral",
        receives_into=MARGIN,
        pays_from=MARGIN,
        other_side=Register(SAME_ACCOUNT, TRADING),
        purpose="it brings the margin register to the requirement",
        title="Collateral",
        statement_total=None,
    ),
)
POSTING_KINDS = {kind.name: kind for kind in _TABLE}
# A restatement or a reopening books this in place of the kind that it corrects.
ADJUSTMENT = "adjustment"
# The class of each register in a general ledger. One that is not named here is among the assets.
REGISTER_CLASSES = {"clearing": "Liabilities", "external": "Equity", "fees": "Expenses"}


def registers_of(type: str) -> list[str]:
    """Those that CCP or BANK has, or an account of any other type."""
    if type not in NON_MEMBERS:
        return [TRADING, MARGIN]
    return sorted({kind.other_side.name for kind in _TABLE if kind.other_side.account == type})


class Amount(NamedTuple):
    """What a step of the day gives one account, or with a minus takes from it.

    Its cause is the account's business in `instrument`, or the cash row `transfer_id`.
    """

    account: str
    currency: str
    hundredths: int
    instrument: str | None = None
    transfer_id: str | None = None
    counter_account: str | None = None


class Leg(NamedTuple):
    """One side of a posting. `hundredths` is signed as it enters the register."""

    account: str
    register: str
    currency: str
    hundredths: int


class Posting(NamedTuple):
    """A booked posting. `date` is the day on which it was booked, for the day `effective_date`."""

    entry: int
    date: dt.date
    effective_date: dt.date
    kind: str
    debit_account: str
    debit_register: str
    credit_account: str
    credit_register: str
    hundredths: int
    currency: str
    instrument: str | None
    adjusts: str | None = None
    amendment: int | None = None  # the one that caused an adjustment
    transfer_id: str | None = None  # the fields before it are the columns of the report

    @property
    def original_kind(self) -> PostingKind:
        """Its kind, or the kind that it adjusts."""
        return POSTING_KINDS[self.adjusts or self.kind]

    @property
    def members(self) -> list[str]:
        """One account, or two for money between them."""
        sides = dict.fromkeys((self.credit_account, self.debit_account))
        return [account for account in sides if account not in NON_MEMBERS]

    def legs(self) -> tuple[Leg, Leg]:
        return (
            Leg(self.debit_account, self.debit_register, self.currency, -self.hundredths),
            Leg(self.credit_account, self.credit_register, self.currency, self.hundredths),
        )

    def members_legs(self) -> Iterator[Leg]:
        return (leg for leg in self.legs() if leg.account not in NON_MEMBERS)

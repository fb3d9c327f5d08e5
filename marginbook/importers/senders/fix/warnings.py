"""The advice for what is doubtful in a message, and stops no import."""

from enum import Enum

BY_SENDER = "Split the log by sender, and import each part with its own --set source=NAME"


class Advice(Enum):
    """The summary gives the warnings that have the same advice together."""

    UNDO_IF_TEST = "If they are not real, take the import back with `undo`"
    UNDO_IF_APPLIED = "If an earlier import applied it, undo that import"
    UNDO_IF_TWO = f"If they are one, remove the message. If they are two, use `undo`. {BY_SENDER}"
    UNDO_IF_ANOTHER = f"If it means another, use `undo`. {BY_SENDER}"
    CANCEL_IF_WRONG = "It is booked as it stands; cancel it if that is wrong"
    BOOK_TRANSFERS = "Move the contracts with a transfers table"
    UNDO_IF_PART = "If it means a part or another fill, use `undo`, and mend the trade by a table"
    CORRECT_DATE = "If the trade keeps its day, correct it by a table, with `replaces`"
    BOOK_FEE_AS_CASH = "Book what is missing as cash, with CCP as its counter_account"
    BOOK_IF_TWO = "Remove the message. If it is a further fill, book it by a table, under a new id"
    BOOK_BY_TABLE = "If it is a fill, book it by a table"
    IMPORT_BUST = "Import the bust, once it is sent"
    IMPORT_LEGS = "Import the reports of its legs (442=2)"
    IMPORT_REST = "Import the rest of the log"
    IMPORT_ONCE_ACCEPTED = "Import the log once it is accepted"
    IMPORT_TOGETHER = "If that report was booked, import the two together"
    RECONCILE_FEES = "Reconcile the fees with the sender's statement"
    EXPECT_OTHER_DAY = "Expect the statement to show it on that day"
    GIVE_QTY_TYPE = "Have the drop copy give QtyType (854)"
    GIVE_SETTL_DATE = "Have the drop copy give SettlDate (64)"


# A fill may be lost, so a ledger's control can refuse these. Their advice ends the warning.
GUESSES = (Advice.BOOK_IF_TWO, Advice.UNDO_IF_TWO)

# Each problem, with its advice.
Warnings = dict[str, Advice]

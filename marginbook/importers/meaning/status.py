"""A row's status."""

import re

import polars as pl

from marginbook.domain.facts import Cash, Trade
from marginbook.importers.meaning.figures import is_zero
from marginbook.importers.meaning.fills import Fills, check_fills, lists_orders
from marginbook.importers.meaning.remarks import (
    NOTHING,
    Remarks,
    distinct,
    filled,
    saying,
    stands,
    text,
    where,
)
from marginbook.importers.spellings import verdicts as v
from marginbook.importers.spellings.titles import FILLED, STATUS, title_key

_DONE, _VOID, _UNSURE, _LIVE, _UNKNOWN = "done", "void", "unsure", "live", "unknown"
_QUALIFIER = re.compile(r"(?:[(:–—]|\s-)(.*[^\W\d_]{2}.*)")
_DOUBTFUL = v.anywhere(f"{v.VOID}|{v.UNSURE}|{v.WAITING}|{v.GIVEN_BACK}|part|partly")
# After "Cancelled", these say that something of the row may stand.
_REVIVED = v.anywhere(rf"{v.PARTIAL}|{v.REVERSED}|partial|reinstated|restored|восстановл\w+")
_IN_PART = v.whole(f"{v.PARTIAL}|partial|частично")
_OF_THE_ORDER = ("orderstatus", "ordstatus", "статусзаявки")
_REMEDY = (
    'Say what it means in a --profile: under [words.status], give it "done" to book such rows, or '
    '"cancelled" to skip them'
)


class Statuses:
    """Remembers a table's statuses, since one word throughout tells no row from another."""

    def __init__(self, remarks: Remarks, voided: list[pl.DataFrame]) -> None:
        self._remarks, self._voided = remarks, voided
        self._seen: dict[str | None, str] = {}
        self._fills = Fills(remarks)

    def standing(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that happened, with the quantity that did."""
        if STATUS in rows:
            self._seen |= {word: self._meaning(word) for word in rows[STATUS].unique()}
        is_done = self._having(rows, _DONE)
        if FILLED not in rows and "quantity" in rows:
            rows = check_fills(rows, is_done, self._having(rows, _VOID), self._remarks)
        if STATUS in rows:
            rows = self._by_status(rows)
        return self._fills.of(rows, is_done)

    def _meaning(self, word: str | None) -> str:
        if word is None:
            return ""
        kind, words = self._remarks.header.kind, v.spaced(word)
        if kind is Cash and re.search(v.whole("снят[оы]|знято"), word):
            return _UNSURE  # money that is taken out, or an order that is taken back
        if kind is Trade:
            words = re.sub(v.anywhere(v.UNSETTLED), "done", words)
        if re.search(v.said(v.VOID), words):
            is_filled = re.search(v.anywhere(v.DONE), re.sub(_DOUBTFUL, "", _qualifier(words)))
            return _UNSURE if is_filled or re.search(_REVIVED, words) else _VOID
        if re.search(_DOUBTFUL, words):
            return _UNSURE
        if re.search(v.said(v.DONE), words):
            return _DONE
        return _LIVE if re.search(v.whole(v.LIVE), words) else _UNKNOWN

    def _having(self, rows: pl.DataFrame, *meanings: str) -> pl.Expr:
        marked = where(rows, STATUS, lambda word: self._seen[word] in meanings)
        return marked if marked is NOTHING else marked & stands(rows)

    def _by_status(self, rows: pl.DataFrame) -> pl.DataFrame:
        remarks, void = self._remarks, self._having(rows, _VOID)
        # What is filled of an order stands, whatever has become of the rest.
        is_told = pl.lit(FILLED in rows)
        if FILLED in rows:
            is_partial = (text(FILLED) != text("quantity")) if "quantity" in rows else NOTHING
            has_fills = filled(rows, FILLED) & ~where(rows, FILLED, is_zero)
            problem = "it is cancelled, yet filled: the fill may stand, or be cancelled itself"
            is_undone = void | saying(rows, STATUS, v.anywhere(f"{v.VOID}|{v.REVERSED}"))
            unclear = is_undone & stands(rows) & has_fills & ~is_partial.fill_null(False)
            rows = remarks.refuse(rows, unclear, STATUS, problem, _REMEDY)
            void &= ~has_fills
        elif title_key(remarks.title(STATUS)) in _OF_THE_ORDER and not lists_orders(remarks):
            is_told = self._of_its_order(rows, void)
        if void is not NOTHING:
            self._voided.append(_not_booked_anew(rows.filter(void), rows.filter(~void)))
            words = ", ".join(map(repr, sorted(distinct(rows.filter(void), STATUS))[:3]))
            rows = remarks.skip(rows, void, f"their status is {words}")
        problem = "by this status the row has not happened, or not in full"
        rows = remarks.refuse(
            rows, self._having(rows, _UNSURE) & ~is_told, STATUS, problem, _REMEDY
        )
        meanings = set(self._seen.values())
        # A state may be that of an address.
        is_status = title_key(remarks.title(STATUS)) != "state" or meanings - {_UNKNOWN, ""}
        is_mixed = {_UNKNOWN: len(self._seen) > 1 and is_status, _LIVE: _DONE in meanings}
        for meaning, refused in is_mixed.items():
            marked = self._having(rows, meaning) & ~is_told
            problem = "this status does not show that the row has happened"
            if refused:
                rows = remarks.refuse(rows, marked, STATUS, problem, _REMEDY)
            else:
                remarks.warn(rows, marked, STATUS, f"{problem}, but it is booked", _REMEDY)
        is_qualified = self._having(rows, _DONE) & where(rows, STATUS, _has_unknown_qualifier)
        problem = "the rest of this status is not understood, but the row is booked"
        remarks.warn(rows, is_qualified, STATUS, problem, _REMEDY)
        return rows

    def _of_its_order(self, rows: pl.DataFrame, void: pl.Expr) -> pl.Expr:
        """In a list of fills, an order's status says little. Marks the rows that it lets stand."""
        problem = (
            "the row is left out, though it may be a fill of an order that was cancelled later"
        )
        is_rejected = saying(rows, STATUS, "(?i)reject|отклон|отверг")
        self._remarks.warn(rows, void & ~is_rejected, STATUS, problem, _REMEDY)
        partial = where(rows, STATUS, lambda word: re.search(_IN_PART, v.spaced(word)))
        problem = "the order is filled in part, and the row is booked whole, as one of its fills"
        remedy = "If the row is the order itself, give the filled quantity in a column `filled`"
        self._remarks.warn(rows, partial & stands(rows), STATUS, problem, remedy)
        return partial


def _qualifier(words: str) -> str:
    """What follows the first word in "Filled (late)"."""
    match = _QUALIFIER.search(words)
    return match[1].strip(" )") if match else ""


def _has_unknown_qualifier(words: str) -> bool:
    known = v.whole(f"|{v.DONE}|{v.UNSETTLED}|full|fully|in full|полностью|повністю")
    return not re.search(known, _qualifier(words))


def _not_booked_anew(voided: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """A table may show a corrected row twice under one id: as it was, and as it is."""
    key = "trade_id" if "trade_id" in voided else "transfer_id"
    figures = [name for name in ("quantity", "price", "amount", "account") if name in voided]
    pairs = voided.join(others.unique(key, keep="last"), on=key, suffix=" now")
    is_anew = pl.any_horizontal(
        pl.col("row now") > pl.col("row"),
        *(text(name).ne_missing(text(f"{name} now")) for name in figures),
    )
    return voided.join(pairs.filter(is_anew), on="row", how="anti")

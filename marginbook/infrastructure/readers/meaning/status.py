"""A row's status, and how much of an order is filled."""

import re

import polars as pl

from marginbook.domain.facts import Cash
from marginbook.infrastructure.readers.meaning.figures import is_zero
from marginbook.infrastructure.readers.meaning.remarks import (
    NOTHING,
    Remarks,
    distinct,
    filled,
    put,
    saying,
    stands,
    text,
    where,
)
from marginbook.infrastructure.readers.meaning.unknown_titles import check_fills
from marginbook.infrastructure.readers.spellings import verdicts as v
from marginbook.infrastructure.readers.spellings.titles import FILL_PRICE, FILLED, STATUS, title_key

_DONE, _VOID, _UNSURE, _LIVE, _UNKNOWN = "done", "void", "unsure", "live", "unknown"
_PATTERNS = {
    _DONE: v.said(v.DONE),
    _VOID: v.said(v.VOID),
    _UNSURE: v.anywhere(f"{v.VOID}|{v.UNSURE}|{v.WAITING}"),
    _LIVE: v.whole(v.LIVE),
}
_REMEDY = (
    'Say what it means in a --profile: under [words.status], give it "done" to book such rows, or '
    '"cancelled" to skip them'
)


class Statuses:
    """Remembers a table's statuses, since one word throughout tells no row from another."""

    def __init__(self, remarks: Remarks, voided: list[pl.DataFrame]) -> None:
        self._remarks, self._voided = remarks, voided
        self._seen: dict[str | None, str] = {}

    def standing(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that happened, with the quantity that did."""
        if STATUS in rows:
            self._seen |= {word: self._meaning(word) for word in rows[STATUS].unique()}
        if FILLED not in rows and "quantity" in rows:
            is_done, is_void = self._having(rows, _DONE), self._having(rows, _VOID)
            rows = check_fills(rows, is_done, is_void, self._remarks)
        if STATUS in rows:
            rows = self._by_status(rows)
        if FILLED in rows:
            rows = self._by_fill(rows)
        if FILL_PRICE in rows and (FILLED in rows or STATUS in rows or "price" not in rows):
            is_given = filled(rows, FILL_PRICE)
            if "price" in rows:
                is_given &= ~where(rows, FILL_PRICE, is_zero)
            rows = put(rows, is_given, price=text(FILL_PRICE))
        return rows

    def _meaning(self, word: str | None) -> str:
        if word is None:
            return ""
        spaced = re.sub("([a-z])([A-Z])|_", r"\1 \2", word)
        if self._remarks.header.kind is Cash and re.search(v.whole("снят[оы]|знято"), word):
            return _UNSURE  # money that is taken out, or an order that is taken back
        return next((name for name, p in _PATTERNS.items() if re.search(p, spaced)), _UNKNOWN)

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
            unclear = void & has_fills & ~is_partial.fill_null(False)
            rows = remarks.refuse(rows, unclear, STATUS, problem, _REMEDY)
            void &= ~has_fills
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
        return rows

    def _by_fill(self, rows: pl.DataFrame) -> pl.DataFrame:
        remarks = self._remarks
        rows = put(rows, saying(rows, FILLED, v.whole("no?|false|нет|ні|[-—–]")), **{FILLED: None})
        is_flag = where(rows, FILLED, lambda cell: not re.fullmatch(r"[-+]?[0-9.]+", cell))
        if "quantity" in rows:
            # "Executed" may also head a time, or a yes.
            is_yes = where(
                rows, FILLED, re.compile(r"(?i)^(y|yes|true|да|так)$|[0-9]{2}[-:/.]").search
            )
            is_yes &= is_flag
            if STATUS in rows:
                is_yes |= self._having(rows, _DONE) & ~filled(rows, FILLED)
            rows = put(rows, is_yes, **{FILLED: text("quantity")})
            is_flag &= ~is_yes
        remedy = "Give the filled quantity, or name the quantity's column in a --profile"
        rows = remarks.refuse(rows, is_flag & stands(rows), FILLED, "it is not a quantity", remedy)
        is_unfilled = ~filled(rows, FILLED) | where(rows, FILLED, is_zero)
        rows = remarks.skip(rows, is_unfilled & stands(rows), "nothing of them is filled")
        quantity = text(FILLED)
        if "quantity" in rows:
            size = text("quantity").str.strip_chars_start("+-")
            differs = size != quantity.str.strip_chars_start("+-")
            what = f"Booked at the quantity under {remarks.title(FILLED)!r}, not at the ordered one"
            remarks.tell(rows, differs, what)
            is_sale = text("quantity").str.starts_with("-") & ~quantity.str.starts_with("-")
            quantity = pl.when(is_sale).then("-" + quantity).otherwise(quantity)
        return put(rows, filled(rows, FILLED), quantity=quantity)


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

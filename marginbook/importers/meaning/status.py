"""What becomes of a row by its status."""

import polars as pl

from marginbook.importers import guessing
from marginbook.importers.chunk import NO_ROWS, Chunk
from marginbook.importers.guessing import Status
from marginbook.importers.meaning.fills import Fills, lists_orders
from marginbook.importers.plain_values import text
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.words import spaced
from marginbook.importers.vocabulary import anywhere, fragment, whole, words

_DONE = (Status.DONE, Status.QUALIFIED)
_REMEDY = (
    'Say what it means in a --profile: under [words.status], give it "done" to book such rows, or '
    '"cancelled" to skip them'
)


class Statuses:
    """A table's statuses so far, since one word throughout tells no row from another."""

    def __init__(self, voided: list[pl.DataFrame]) -> None:
        self._voided = voided
        self._seen: dict[str | None, Status] = {}
        self._fills = Fills()

    def apply(self, chunk: Chunk) -> None:
        """The rows that happened are kept, with the quantity that did."""
        for cell in chunk.frame["status"].unique() if "status" in chunk else ():
            self._seen[cell] = guessing.status_of(cell, chunk.header.kind)
        is_done, is_void = self._having(chunk, *_DONE), self._having(chunk, Status.VOID)
        if "filled" not in chunk and "quantity" in chunk:
            guessing.check_fills(chunk, is_done, is_void)
        if "status" in chunk:
            chunk.note_unknown_words(
                self._having(chunk, Status.UNKNOWN, Status.QUALIFIED), "status"
            )
            self._by_status(chunk)
        self._fills.apply(chunk, is_done)

    def _having(self, chunk: Chunk, *statuses: Status) -> pl.Expr:
        marked = chunk.where("status", lambda cell: self._seen[cell] in statuses)
        return marked if marked is NO_ROWS else marked & chunk.is_booking

    def _by_status(self, chunk: Chunk) -> None:
        void, title = self._having(chunk, Status.VOID), title_key(chunk.title("status"))
        # What is filled of an order stands, whatever has become of the rest.
        is_fill = pl.lit("filled" in chunk)
        if "filled" in chunk:
            void = _void_unless_filled(chunk, void)
        elif title in words("title_keys.order_status") and not lists_orders(chunk):
            is_fill = _fills_of_orders(chunk, void)
        if void is not NO_ROWS:
            voided = chunk.frame.filter(void)
            self._voided.append(_not_booked_anew(voided, chunk.frame.filter(~void)))
            cells = sorted(voided["status"].unique().drop_nulls())
            chunk.skip(void, f"their status is {', '.join(map(repr, cells[:3]))}")
        problem = "by this status the row has not happened, or not in full"
        chunk.refuse(self._having(chunk, Status.UNSURE) & ~is_fill, "status", problem, _REMEDY)
        seen = set(self._seen.values())
        may_be_address = seen <= {Status.UNKNOWN} and title in words("title_keys.address_state")
        stands_out = {
            Status.UNKNOWN: len(self._seen) > 1 and not may_be_address,
            Status.LIVE: not seen.isdisjoint(_DONE),
        }
        for status, is_refused in stands_out.items():
            marked = self._having(chunk, status) & ~is_fill
            problem = "this status does not show that the row has happened"
            if is_refused:
                chunk.refuse(marked, "status", problem, _REMEDY)
            else:
                chunk.guess(marked, "status", f"{problem}, but it is booked", _REMEDY)
        problem = "the rest of this status is not understood, but the row is booked"
        chunk.warn(self._having(chunk, Status.QUALIFIED), "status", problem, _REMEDY)


def _void_unless_filled(chunk: Chunk, void: pl.Expr) -> pl.Expr:
    """The void rows of which nothing is filled. One that is filled whole is refused."""
    is_partial = (text("filled") != text("quantity")) if "quantity" in chunk else NO_ROWS
    has_fills = chunk.has_figure("filled")
    is_undone = void | chunk.where("status", anywhere("status.void", "status.reversed").finds)
    unclear = is_undone & chunk.is_booking & has_fills & ~is_partial.fill_null(False)
    problem = "it is cancelled, yet filled: the fill may stand, or be cancelled itself"
    chunk.refuse(unclear, "status", problem, _REMEDY)
    return void & ~has_fills


def _fills_of_orders(chunk: Chunk, void: pl.Expr) -> pl.Expr:
    """The rows of partly filled orders. In a list of fills, an order's status says little."""
    is_rejected = chunk.where("status", fragment("status.rejected").finds)
    problem = "the row is left out, though it may be a fill of an order that was cancelled later"
    report = chunk.warn if "status" in chunk.header.declared.words else chunk.guess
    report(void & ~is_rejected, "status", problem, _REMEDY)
    partial = chunk.where("status", lambda cell: whole("status.in_part").finds(spaced(cell)))
    problem = "the order is filled in part, and the row is booked whole, as one of its fills"
    remedy = f"If it is the order itself, give the filled quantity in a column `filled`. {_REMEDY}"
    chunk.guess(partial & chunk.is_booking, "status", problem, remedy)
    return partial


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

"""Reports on results: the closed parts of lots, and the open lots."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from marginbook.projections.view import Row, View

if TYPE_CHECKING:
    import polars as pl


def pnl_frames(view: View) -> "Iterator[pl.DataFrame]":
    from marginbook.projections.lots.history import Lots

    return Lots(view, replace(view, start=None).days()).closed(view.start or dt.date.min)


def lots_frames(view: View) -> "Iterator[pl.DataFrame]":
    from marginbook.projections.lots.history import Lots

    return Lots(view, replace(view, start=None).days()).standing()


def pnl(view: View) -> Iterator[Row]:
    return (row for frame in pnl_frames(view) for row in frame.iter_rows())


def lots(view: View) -> Iterator[Row]:
    return (row for frame in lots_frames(view) for row in frame.iter_rows())

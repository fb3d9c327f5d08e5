"""Reports on results: the closed parts of lots, and the open lots."""

import datetime as dt
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from marginbook.projections.view import Row, View


def pnl(view: View) -> Iterable[Row]:
    from marginbook.projections.lots.history import Lots

    return Lots(view, replace(view, start=None).days()).closed(view.start or dt.date.min)


def lots(view: View) -> Iterable[Row]:
    from marginbook.projections.lots.history import Lots

    matched = Lots(view, replace(view, start=None).days())
    deque(matched.closed(dt.date.max), maxlen=0)
    return matched.open_lots()

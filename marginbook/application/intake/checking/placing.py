"""Giving each row of a chunk its instrument's code, its trading day and its local time."""

import datetime as dt
from functools import cache, partial

import polars as pl

from marginbook.application.intake.checking import early_refusal
from marginbook.application.intake.checking.batch_validator import BatchValidator
from marginbook.application.intake.checking.earlier_readings import keep_earlier_day
from marginbook.application.names import Names
from marginbook.domain.admission.sessions import Clock, stated_date
from marginbook.domain.basics.digits import one_for_all
from marginbook.domain.facts import Trade
from marginbook.domain.facts.cells import MAX_NAME_LENGTH
from marginbook.domain.facts.columns import columns_of
from marginbook.infrastructure.journal import Journal
from marginbook.infrastructure.legacy.readings import clocks_of_any_format

_SECONDS = r"^(:[0-5][0-9](\.[0-9]{1,9})?)?$"
_NO_SECONDS = ":00.000000"
_WHEN = ["clock", "date", "minute"]
_LOCAL_TIME = pl.format("{}{}", "local", "seconds")  # in half the time that + takes
_read_time = columns_of(Trade)["time"].value


class Placing:
    """The session rules see only the exchange and the minute, of which a day has few."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._names = Names(journal.market())
        self._resolved = cache(self._resolve)
        self._clock_number = cache(self._number_clocks)
        self._numbers: dict[object, int] = {}
        self._clocks: list[list[Clock]] = []

    def place(self, batch: BatchValidator) -> None:
        timed = "time" in batch.frame
        batch.frame = batch.frame.with_columns(dated=batch.filled("date"))
        if timed:
            batch.frame = _split_times(batch.frame)
        batch.derive(["date", "minute"], _stated, {"stated": pl.Date})
        if not batch.sift():
            return
        outputs = {"instrument": pl.Categorical()}
        unknown = partial(early_refusal.unknown_instrument, self._names)
        batch.derive(["instrument", "stated"], self._resolved, outputs, unknown)
        # In order, so that the same import makes the same log.
        self._journal.adopt(sorted(self._names.used, key=lambda fact: str(fact.key)))
        self._names.used.clear()
        if batch.sift():
            self._place_by_clocks(batch, timed)

    def _resolve(self, text: str, on: dt.date) -> tuple[str]:
        return (self._names.resolve(text, on),)

    def _number_clocks(self, code: str) -> tuple[int]:
        """Instruments with the same clocks share a number."""
        clocks = clocks_of_any_format(self._journal.market(), code)
        key = tuple((clock.calendar.name, clock.sessions) for clock in clocks)
        if key not in self._numbers:
            self._numbers[key] = len(self._clocks)
            self._clocks.append(clocks)
        return (self._numbers[key],)

    def _place_by_clocks(self, batch: BatchValidator, timed: bool) -> None:
        batch.derive(["instrument"], self._clock_number, {"clock": pl.UInt32})
        batch.derive(_WHEN, partial(self._placed, 0), {"day": pl.Date, "local": pl.String})
        if timed and batch.sift():
            batch.frame = batch.frame.with_columns(time=_LOCAL_TIME)
            for age in range(1, max(map(len, self._clocks))):
                earlier = {"earlier_day": pl.Date, "local": pl.String}
                batch.derive(_WHEN, partial(self._placed, age), earlier)
                keep_earlier_day(self._journal, batch, _LOCAL_TIME)
        batch.frame = batch.frame.with_columns(date="day")

    def _placed(
        self, age: int, number: int, day: dt.date | None, minute: str | None
    ) -> tuple[object, ...]:
        """The day, local time and warning by today's clock (`age` 0), or by an earlier one."""
        clocks = self._clocks[number]
        day, local, warning = clocks[age if age < len(clocks) else 0].place(day, _read_time(minute))
        return day, local and local.isoformat(timespec="minutes"), None if age else warning


def _stated(day: dt.date | None, minute: str | None) -> tuple[dt.date]:
    return (stated_date(day, _read_time(minute)),)


def _split_times(frame: pl.DataFrame) -> pl.DataFrame:
    """Split `time` into `minute` and `seconds`. What is no time stays whole, to be refused."""
    times = frame["time"].cast(pl.String)
    if (length := _end_of_minute(times)) is not None:
        minutes = times.str.head(length).cast(pl.Categorical)
        split = frame.with_columns(minute=minutes, seconds=times.str.slice(length))
        if str(split["seconds"].max()) < ":60":
            return split
    time, rest, seconds = pl.col("time").cast(pl.String), pl.col("rest"), pl.col("seconds")
    end, zone, colon = pl.col("end"), pl.col("zone"), time.str.find(":", literal=True)
    frame = frame.with_columns(end=(colon + 3).fill_null(MAX_NAME_LENGTH))
    frame = frame.with_columns(minute=time.str.head(end), rest=time.str.slice(end))
    frame = frame.with_columns(zone=rest.str.strip_chars_start(":.0123456789"))
    frame = frame.with_columns(seconds=rest.str.strip_suffix(zone))
    minute = pl.when(seconds.str.contains(_SECONDS)).then(pl.col("minute") + zone).otherwise(time)
    padding = pl.lit(_NO_SECONDS).str.slice(seconds.str.len_bytes())
    return frame.with_columns(
        minute=minute.cast(pl.Categorical), seconds=(seconds + padding).str.head(len(_NO_SECONDS))
    )


def _end_of_minute(times: pl.Series) -> int | None:
    """Where the minute ends, if that is the same in all, and the seconds have six decimals."""
    colon = (times[0] or "").find(":")
    if not 0 < colon < MAX_NAME_LENGTH:
        return None
    uniform = rf"^[-0-9T ]{{{colon}}}:[0-9]{{2}}:[0-9]{{2}}\.[0-9]{{6}}$"
    return colon + 3 if one_for_all(times).str.contains(uniform).all() else None

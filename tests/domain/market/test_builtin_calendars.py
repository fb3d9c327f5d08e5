"""The built-in calendars against official holidays and the exchanges' published schedules."""

import datetime as dt
import subprocess
import sys

import pytest
from freezegun import freeze_time

from marginbook.infrastructure.builtin.calendars import NAMES, calendar_year


def is_open(calendar, day):
    day = dt.date.fromisoformat(str(day))
    return (day.weekday() < 5) != (day in calendar_year(calendar, day.year).exceptions)


def open_days(calendar, first, last):
    first, last = dt.date.fromisoformat(first), dt.date.fromisoformat(last)
    days = (first + dt.timedelta(days=n) for n in range((last - first).days + 1))
    return [str(day) for day in days if is_open(calendar, day)]


def test_the_names_are_three_exchanges_and_the_currencies_of_the_fx_list():
    currencies = {
        "RUB",
        "USD",
        "EUR",
        "GBP",
        "CHF",
        "CNY",
        "HKD",
        "UAH",
        "BYN",
        "KZT",
        "TRY",
        "JPY",
    }
    assert NAMES - currencies == {"MOEX", "UX", "CBOT"}
    assert currencies < NAMES


@pytest.mark.parametrize("name", ["LME", "GLD", "moex", ""])
def test_another_name_has_no_built_in_calendar(name):
    assert calendar_year(name, 2024) is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(NAMES))
def test_every_year_has_sorted_exceptions_of_its_own(name):
    for year in range(1989, 2101):
        found = calendar_year(name, year)
        assert (found.calendar, found.year) == (name, year)
        assert list(found.exceptions) == sorted(set(found.exceptions))
        assert all(day.year == year for day in found.exceptions)
        assert found.estimated_from is None or found.estimated_from.year == year


@pytest.mark.parametrize(
    ("name", "year", "month_days"),
    [
        ("MOEX", 2026, "01-01 01-02 01-07 02-23 05-01 06-12 11-04 12-31"),
        ("CBOT", 2025, "01-01 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25"),
        # The Federal Reserve gives no Friday off for 4 July on a Saturday.
        ("USD", 2026, "01-01 01-19 02-16 05-25 06-19 09-07 10-12 11-11 11-26 12-25"),
        ("EUR", 2024, "01-01 03-29 04-01 05-01 12-25 12-26"),
        ("GBP", 2022, "01-03 04-15 04-18 05-02 06-02 06-03 08-29 09-19 12-26 12-27"),
        ("CHF", 2024, "01-01 01-02 03-29 04-01 05-01 05-09 05-20 08-01 12-25 12-26"),
        ("TRY", 2024, "01-01 04-10 04-11 04-12 04-23 05-01 06-17 06-18 06-19 07-15 08-30 10-29"),
        (
            "RUB",
            2024,
            "01-01 01-02 01-03 01-04 01-05 01-08 02-23 03-08 04-27 04-29 04-30 05-01 05-09 05-10 "
            "06-12 11-02 11-04 12-28 12-30 12-31",
        ),
    ],
)
def test_a_whole_published_year(name, year, month_days):
    assert [f"{day:%m-%d}" for day in calendar_year(name, year).exceptions] == month_days.split()


@pytest.mark.parametrize(
    ("year", "working_days"),
    [(year, 247) for year in (2013, 2014, 2015, 2016, 2017, 2018, 2019, 2021, 2022, 2023, 2025)]
    + [(2012, 249), (2024, 248), (2026, 247)],
)
def test_rub_has_as_many_working_days_as_the_official_calendar(year, working_days):
    assert len(open_days("RUB", f"{year}-01-01", f"{year}-12-31")) == working_days


@pytest.mark.parametrize(
    ("name", "day", "expected"),
    [
        pytest.param("MOEX", "2014-06-13", True, id="only shares were shut"),
        pytest.param("MOEX", "2022-01-07", True, id="derivatives traded at Christmas"),
        pytest.param("MOEX", "2022-02-23", True, id="derivatives traded on a holiday"),
        pytest.param("MOEX", "2018-04-28", True, id="a working Saturday"),
        pytest.param("MOEX", "2012-12-29", False, id="a working Saturday without trading"),
        pytest.param("MOEX", "2025-08-16", False, id="a weekend session is no trading day"),
        pytest.param("MOEX", "2026-03-09", True, id="the exchange trades on a moved day off"),
        pytest.param("RUB", "2026-03-09", False, id="roubles do not settle on it"),
        pytest.param("RUB", "2014-03-10", False, id="moved from Saturday 8 March"),
        pytest.param("RUB", "2020-07-01", False, id="no rate was set on the day of the vote"),
        pytest.param("RUB", "2021-05-04", True, id="a non-working day that settled"),
        pytest.param("RUB", "2024-02-22", True, id="roubles paid for a real trade"),
        pytest.param("CNY", "2024-02-22", True, id="yuan received for it"),
        pytest.param("CNY", "2015-02-24", False, id="last day of the Spring Festival"),
        pytest.param("CNY", "2012-04-28", True, id="yuan settled on a working Saturday"),
        pytest.param("UAH", "2012-04-28", True, id="so did hryvnia"),
        pytest.param("BYN", "2012-04-28", True, id="and Belarusian roubles"),
        pytest.param("KZT", "2012-12-25", True, id="no Christmas in Kazakhstan"),
        pytest.param("KZT", "2024-03-22", False, id="Nauryz"),
        pytest.param("BYN", "2012-12-24", False, id="a moved day off in Belarus"),
        pytest.param("UAH", "2012-05-02", False, id="second day of the May holiday"),
        pytest.param("HKD", "2015-02-20", False, id="Lunar New Year"),
        pytest.param("HKD", "2024-03-29", False, id="banks close on Good Friday"),
        pytest.param("JPY", "2024-01-03", False, id="banks close for three days"),
        pytest.param("JPY", "2024-12-31", False, id="and on New Year's Eve"),
        pytest.param("UX", "2014-01-07", False, id="Orthodox Christmas"),
        pytest.param("UX", "2014-01-11", False, id="no trading on a working Saturday"),
        pytest.param("UX", "2022-12-26", True, id="no holidays under martial law"),
        pytest.param("CBOT", "2012-10-29", True, id="grains traded through the hurricane"),
        pytest.param("CBOT", "2018-12-05", True, id="and on a day of mourning"),
        pytest.param("CBOT", "2022-06-20", False, id="the first Juneteenth"),
    ],
)
def test_a_published_day(name, day, expected):
    assert is_open(name, day) is expected


def test_moex_stayed_open_while_shares_were_halted_in_2022():
    days = open_days("MOEX", "2022-02-28", "2022-03-18")
    assert [int(day[-2:]) for day in days] == [28, 1, 2, 3, 4, 9, 10, 11, 14, 15, 16, 17, 18]


@pytest.mark.parametrize(
    ("first", "last", "index", "published"),
    [
        pytest.param("2026-08-01", "2026-08-31", -5, "2026-08-25", id="COCOA-8.26"),
        pytest.param("2026-08-01", "2026-08-31", -7, "2026-08-21", id="COFFEE-8.26"),
        pytest.param("2026-09-01", "2026-09-30", 0, "2026-09-01", id="ORANGE-9.26"),
        pytest.param("2026-11-01", "2026-11-30", 0, "2026-11-02", id="ORANGE-11.26"),
        pytest.param("2026-12-01", "2026-12-31", -1, "2026-12-30", id="WHEAT-12.26"),
        pytest.param("2027-01-01", "2027-01-31", 0, "2027-01-04", id="BR-1.27"),
    ],
)
def test_counting_moex_days_gives_the_published_last_trading_day(first, last, index, published):
    assert open_days("MOEX", first, last)[index] == published


def test_a_later_moex_year_closes_on_holidays_but_not_on_the_days_moved_from_them():
    # 1 and 9 May 2027 fall on weekends, and Saturday 20 February is decreed a working day.
    exceptions = [f"{day:%m-%d}" for day in calendar_year("MOEX", 2027).exceptions]
    assert exceptions == ["01-01", "01-07", "02-20", "02-23", "03-08", "11-04", "12-31"]


def test_an_earlier_moex_year_closes_on_all_official_days_off():
    assert open_days("MOEX", "2005-01-01", "2005-01-11") == ["2005-01-11"]


def test_a_rub_year_without_a_decree_moves_weekend_holidays_to_monday():
    assert not is_open("RUB", "2028-11-06")  # 4 November is a Saturday.
    assert not is_open("RUB", "2029-11-05")  # And here a Sunday.
    assert not is_open("RUB", "2029-12-31")
    assert is_open("RUB", "2029-11-06")


def test_a_year_that_the_library_lacks_closes_on_new_years_day():
    assert calendar_year("JPY", 2100).exceptions == (dt.date(2100, 1, 1),)


@pytest.mark.parametrize("today", ["2001-01-01", "2040-01-01"])
@pytest.mark.parametrize(
    ("name", "year", "estimated_from"),
    [
        ("MOEX", 2005, dt.date(2005, 1, 1)),
        ("MOEX", 2006, None),
        ("MOEX", 2008, dt.date(2008, 9, 17)),
        ("MOEX", 2026, None),
        ("MOEX", 2027, dt.date(2027, 1, 1)),
        ("UX", 2018, dt.date(2018, 1, 1)),
        ("RUB", 2027, None),
        ("RUB", 2028, dt.date(2028, 1, 1)),
        ("KZT", 2026, dt.date(2026, 5, 27)),
        ("EUR", 1998, dt.date(1998, 1, 1)),
    ],
)
def test_a_year_says_where_its_estimate_begins_whatever_the_clock(
    today, name, year, estimated_from
):
    with freeze_time(today):
        assert calendar_year(name, year).estimated_from == estimated_from


def test_a_known_moex_year_does_not_load_the_holidays_library():
    script = (
        "import sys\n"
        "from marginbook.infrastructure.builtin.calendars import calendar_year\n"
        "for year in range(2006, 2027): calendar_year('MOEX', year)\n"
        "print('holidays' in sys.modules)\n"
        "calendar_year('MOEX', 2027)\n"
        "print('holidays' in sys.modules)\n"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.split() == ["False", "True"], result.stderr

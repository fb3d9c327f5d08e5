"""New accounts that read like known ones. Names keep their case, so each would be an account."""

import datetime as dt
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache, partial

from marginbook.domain.basics.faults import Doubt
from marginbook.domain.facts import BOOK_TABLES
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.facts.columns import columns_of
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.domain.log.fact_sheet import FactSheet
from marginbook.domain.log.trading_day import PARTIES, trades_stream
from marginbook.domain.market.market import LATEST
from marginbook.infrastructure.journal import Journal
from marginbook.operations.doubts import TAKE_BACK
from marginbook.operations.doubts.withdrawals import last_book

ACCOUNT_COLUMNS = ("account", "counter_account", "from_account", "to_account")
# Cyrillic, then Greek.
_LOOK_ALIKES = str.maketrans("АВЕІЈКМНОРСЅТУХΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEIJKMHOPCSTYXABEZHIKMNOPTYX")


def doubt_accounts(journal: Journal, accounts: Collection[str]) -> Iterator[tuple[str, Doubt]]:
    """Of `accounts`, in their order, before they are recorded.

    History is not read: the last book has the accounts of the cleared days.
    """
    cleared = journal.remember("accounts", partial(_cleared, journal), CLEARING_STREAM)
    if not (new := [account for account in accounts if account not in cleared]):
        return
    columns = list(_waiting_entries(journal))
    entered = {name for sheet, column in columns for name in sheet.values(column) if name}
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in (*cleared, *entered - cleared):
        spellings[_as_read(name)].append(name)
    if not (new := [account for account in new if spellings[_as_read(account)] != [account]]):
        return
    standing = _waiting_traders(journal) | cleared
    for name in standing - cleared - entered:
        spellings[_as_read(name)].append(name)

    def is_known(name: str) -> bool:
        return name in standing or any(s.where(column, name, LATEST) for s, column in columns)

    for account in new:
        alike = spellings[_as_read(account)]
        others = sorted(name for name in alike if name != account and is_known(name))
        if others and not is_known(account):
            yield account, _doubt(account, others)
        alike.append(account)
        standing.add(account)


def _doubt(account: str, others: list[str]) -> Doubt:
    same_letters = [name for name in others if _plain(name) == _plain(account)]
    how = "case or spaces" if same_letters else "look-alike letters"
    known = (same_letters or others)[0]
    problem = f"the new account {account} differs from {known} only in {how}, and is kept apart"
    return Doubt(how, problem, TAKE_BACK, "account")


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKC", name).upper()
    return "".join(c for c in letters if not (c.isspace() or unicodedata.category(c) == "Cf"))


@lru_cache(100_000)
def _as_read(name: str) -> str:
    return (name.upper() if name.isascii() and " " not in name else _plain(name)).translate(
        _LOOK_ALIKES
    )


def _cleared(journal: Journal) -> frozenset[str]:
    tables = last_book(journal).tables().values()
    return frozenset({CCP, BANK}.union(*(table["account"].unique() for table in tables)))


def _waiting_entries(journal: Journal) -> Iterator[tuple[FactSheet, str]]:
    first = str(journal.clearing().cleared_through or dt.date.min)[:7]
    for table in BOOK_TABLES:
        for month in (month for month in journal.streams(table.TABLE) if month >= first):
            sheet = journal.sheet(f"{table.TABLE}/{month}")
            yield from ((sheet, c) for c in ACCOUNT_COLUMNS if c in columns_of(table))


def _waiting_traders(journal: Journal) -> set[str]:
    cleared_through = journal.clearing().cleared_through or dt.date.min
    accounts: set[str] = set()
    for day in (day for day in journal.market().trade_days if day > cleared_through):
        key = "accounts", day
        accounts |= journal.remember(key, partial(_traders, journal, day), trades_stream(day))
    return accounts


def _traders(journal: Journal, day: dt.date) -> set[str]:
    frames = journal.trading_day(day).trades(LATEST, list(PARTIES.values()))
    return {name for frame in frames for party in frame for name in party.drop_nulls().unique()}

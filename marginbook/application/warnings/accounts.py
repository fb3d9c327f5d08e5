"""New accounts that read like known ones. Names keep their case, so each would be an account."""

import datetime as dt
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache, partial

from marginbook.application.warnings import TAKE_BACK
from marginbook.application.warnings.withdrawals import last_book
from marginbook.domain.basics.faults import RowWarning
from marginbook.domain.facts import BOOK_TABLES, BookEntry
from marginbook.domain.facts.cells import BANK, CCP
from marginbook.domain.log.clearing_record import CLEARING_STREAM
from marginbook.domain.log.trading_day import PARTIES, trades_stream
from marginbook.domain.market.market import LATEST
from marginbook.infrastructure.formula_guard import without_guard
from marginbook.infrastructure.journal import Journal
from marginbook.projections.live.cash import sheets_from
from marginbook.projections.live.tally import tally_of

ACCOUNT_COLUMNS = ("account", "counter_account", "from_account", "to_account")
# Cyrillic, then Greek.
_LOOK_ALIKES = str.maketrans("АВЕІЈКМНОРСЅТУХΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEIJKMHOPCSTYXABEZHIKMNOPTYX")


def account_warnings(
    journal: Journal, accounts: Collection[str], by_tallies: bool = False
) -> Iterator[tuple[str, RowWarning]]:
    """The warnings of `accounts`, in their order. Their rows must not be recorded yet.

    A caller that has the days' tallies anyway is spared a pass over their trades.
    History is not read: the last book has the accounts of the cleared days.
    """
    cleared = journal.remember("accounts", partial(_cleared, journal), CLEARING_STREAM)
    cleared_through = journal.clearing().cleared_through or dt.date.min
    sheets = [s for table in BOOK_TABLES for s in sheets_from(journal, table, cleared_through)]

    new: dict[str, set[str]] = {}  # each with the known accounts that read like it
    for account in accounts:
        reading = as_read(account)
        alike = set(cleared.get(reading, ()))
        for sheet in sheets:
            alike.update(sheet.totals(_spellings, reading))
        if account not in alike:
            new[account] = alike
    if not new:
        return
    waiting = [day for day in journal.market().trade_days if day > cleared_through]
    tallies = [tally_of(journal, day) for day in waiting] if by_tallies else []
    others = _by_reading(() if by_tallies else _waiting_traders(journal, waiting))
    for account, known in new.items():
        known |= (spellings := others[as_read(account)])
        for tally in tallies:
            known.update(tally.accounts_like(account, as_read))
        if known and account not in known:
            yield account, _warning(account, sorted(known))
        spellings.add(account)


def _warning(account: str, others: list[str]) -> RowWarning:
    same_letters = [name for name in others if _plain(name) == _plain(account)]
    how = "case or spaces" if same_letters else "look-alike letters"
    if without_guard(others[0]) == account or without_guard(account) == others[0]:
        how = "an apostrophe"
    known = (same_letters or others)[0]
    problem = f"the new account {account} differs from {known} only in {how}, and is kept apart"
    return RowWarning(how, problem, TAKE_BACK, "account")


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKC", name).upper()
    return "".join(c for c in letters if not (c.isspace() or unicodedata.category(c) == "Cf"))


@lru_cache(100_000)
def as_read(name: str) -> str:
    name = without_guard(name)  # a recorded name may have a CSV report's apostrophe
    letters = name.upper() if name.isascii() and " " not in name else _plain(name)
    return letters.translate(_LOOK_ALIKES)


def _by_reading(names: Iterable[str]) -> defaultdict[str, set[str]]:
    spellings = defaultdict(set)
    for name in names:
        spellings[as_read(name)].add(name)
    return spellings


def _cleared(journal: Journal) -> dict[str, set[str]]:
    tables = last_book(journal).tables().values()
    return _by_reading({CCP, BANK}.union(*(table["account"].unique() for table in tables)))


def _spellings(entry: BookEntry) -> Iterator[tuple[str, str, int]]:
    names = filter(None, (getattr(entry, column, None) for column in ACCOUNT_COLUMNS))
    return ((as_read(name), name, 1) for name in names)


def _waiting_traders(journal: Journal, days: Iterable[dt.date]) -> set[str]:
    accounts: set[str] = set()
    for day in days:
        key = "accounts", day
        accounts |= journal.remember(key, partial(_traders, journal, day), trades_stream(day))
    return accounts


def _traders(journal: Journal, day: dt.date) -> set[str]:
    frames = journal.trading_day(day).trades(LATEST, list(PARTIES.values()))
    return {name for frame in frames for party in frame for name in party.drop_nulls().unique()}

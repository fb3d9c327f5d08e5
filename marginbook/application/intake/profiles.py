"""The ledger's profiles: those that serve an import, and the draft of a new one."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from marginbook.domain.basics.errors import InputError, LedgerNotFoundError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.basics.money import exact
from marginbook.domain.facts import RecordedProfile
from marginbook.domain.market.market import Market
from marginbook.importers import ReadOptions, read_file
from marginbook.importers.fields import OPENINGS
from marginbook.importers.profiles.draft import draft_of
from marginbook.importers.profiles.loading import parse_profile
from marginbook.importers.profiles.profile import Profile
from marginbook.importers.profiles.recorded import key_of
from marginbook.infrastructure.store import Store


def with_profiles(
    options: ReadOptions, market: Market, arriving: Iterable[Profile] = ()
) -> ReadOptions:
    """A profile that is being imported serves its own import already."""
    by_titles: dict[str, Profile] = {}
    for row in market.all(RecordedProfile):
        whole = parse_profile(row.fact.text.encode(), row.origin.file, row.origin.sha256)
        parts = {key_of(part): part for part in (whole, *whole.others)}
        by_titles[row.fact.titles] = parts[row.fact.titles]
    by_titles |= {key_of(part): part for whole in arriving for part in (whole, *whole.others)}
    # The same columns are openings to `import`, and a statement to `reconcile`.
    left_out = OPENINGS if options.reconciling else ()
    return replace(options, recorded=[p for p in by_titles.values() if p.kind not in left_out])


def draft_profile(store: Store, path: Path, options: ReadOptions) -> str:
    with suppress(LedgerNotFoundError), store.read(warm=True) as journal:
        options = with_profiles(options, journal.market())
    faults = Faults()
    with exact():
        tables = read_file(path, replace(options, drafting=True), faults)
    if not tables:
        raise InputError(faults.listed, faults.count, headline="No profile was drafted")
    return draft_of(tables, options)

"""Profiles in the log: how one is recorded, and how a table finds its own."""

from collections.abc import Sequence

import polars as pl

from marginbook.domain.facts import RecordedProfile
from marginbook.importers.profiles.profile import ALL_FIELDS, Profile, signature_of
from marginbook.importers.source import FileError
from marginbook.importers.spellings.titles import known_keys, title_key
from marginbook.importers.table import Table

# A sender who renames a column has lost one title and gained another.
_NEAR = 2


def key_of(profile: Profile) -> str:
    """The `titles` of its fact."""
    return " ".join(profile.signature)


def profile_table(profile: Profile) -> Table:
    """The facts that record a profile: one for each of its tables."""
    parts = [profile, *profile.others]
    if not (profile.titles or set(profile.signature) - set(map(title_key, ALL_FIELDS))):
        raise FileError(
            "it is a profile that names no title of its sender's, so no table would choose it",
            "Give it the table's `titles`, as `marginbook profile FILE` does. Or keep it out of "
            "the import, and name it with --profile",
        )
    keys = list(map(key_of, parts))
    if len(set(keys)) < len(keys):
        raise FileError("it gives the same titles twice", "Keep one of those tables")
    rows = {"row": range(1, len(keys) + 1), "titles": keys, "text": [profile.text] * len(keys)}
    return Table(
        kind=RecordedProfile,
        file=profile.name,
        sha256=profile.sha256,
        form="TOML",
        chunks=[pl.DataFrame(rows)],
    )


def serving(profiles: Sequence[Profile], titles: Sequence[str]) -> Profile | None:
    """The profile that has just these titles. One with no `titles` need not name known ones."""
    signature = signature_of(titles)
    found = [profile for profile in profiles if profile.titles and profile.signature == signature]
    found = found or [each for each in profiles if not each.titles and _covers(each, signature)]
    if len(found) > 1:
        problem = f"the profiles {found[0].name} and {found[1].name} both have its titles"
        raise FileError(problem, "Name one with --profile, or take one back with `undo`")
    return next(iter(found), None)


def _covers(profile: Profile, signature: list[str]) -> bool:
    others = set(signature) - set(profile.signature) - profile.keys
    has_no_others = profile.ignore_others or others <= known_keys()
    return has_no_others and set(profile.signature) <= set(signature)


def is_near(profile: Profile, titles: Sequence[str]) -> bool:
    """Whether the table is the profile's own, after its sender has changed one column."""
    return len(set(profile.signature) ^ set(signature_of(titles))) <= _NEAR


def left_behind(profiles: Sequence[Profile], titles: Sequence[str]) -> Profile | None:
    """A profile that would change the figures of a table that has two thirds of its titles."""
    keys = set(signature_of(titles))
    if keys <= set(map(title_key, ALL_FIELDS)):
        return None
    for profile in (each for each in profiles if each.changes_figures and not each.skip):
        own = set(profile.signature)
        if 3 * len(own & keys) >= 2 * len(own):
            return profile
    return None

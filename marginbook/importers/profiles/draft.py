"""A draft profile. All that the file does not show is comment, so a draft decides nothing."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from marginbook.domain.basics.errors import Fault
from marginbook.domain.facts import Trade
from marginbook.importers.checks.unread import MEANINGS, listed
from marginbook.importers.chunk import Notices
from marginbook.importers.fields import id_field, summed_field
from marginbook.importers.layout.header import SETTABLE, Header, quoted
from marginbook.importers.meaning.times import bare_date
from marginbook.importers.profiles.loading import built_in
from marginbook.importers.profiles.profile import signature_of
from marginbook.importers.table import ReadOptions, Table

_WIDTH = 100


@dataclass(slots=True)
class Findings:
    """What a reading has shown of one table. `faults` would refuse it, or be warnings."""

    header: Header
    samples: Mapping[int, Sequence[str]]
    notices: Notices
    faults: Sequence[Fault]
    date_order: str | None  # as its cells show it, which a later file's may not


def draft_of(tables: Sequence[Table], options: ReadOptions) -> str:
    """The tables of one file. Those that have the same titles are drafted once."""
    by_titles: dict[tuple[str, ...], list[Findings]] = {}
    for found in (table.findings for table in tables if table.findings):
        if found.header.profile not in built_in().values() or found.notices.unread:
            by_titles.setdefault(tuple(signature_of(found.header.titles)), []).append(found)
    if not by_titles:
        return _text(
            _comment(f"{tables[0].file} needs no profile. It is read as {tables[0].form}.")
        )
    recorded = [alike[0].header.declared for alike in by_titles.values()]
    if all(
        profile in options.recorded and profile.text == recorded[0].text for profile in recorded
    ):
        opening = (
            f"{recorded[0].name} is recorded for this file. To change it, import it with --amend."
        )
        still = (line for alike in by_titles.values() for line in _to_settle(alike))
        return _text([*_comment(opening), recorded[0].text.strip(), *still])
    lines = ["# A draft. Edit it, and then record it: marginbook import THIS.toml FILE"]
    for number, alike in enumerate(by_titles.values()):
        lines += ["", "[[another]]"] if number else []
        lines += [*_keys(alike[0], options), *_read(alike[0]), *_to_settle(alike)]
    return _text(lines)


def _keys(found: Findings, options: ReadOptions) -> Iterator[str]:
    header = found.header
    yield f"table = {quoted(header.kind.TABLE)}  # check it: its titles only suggest it"
    yield f"titles = [{', '.join(quoted(title) for title in header.titles if title)}]"
    for name in ("encoding", "date_order", "decimal"):
        if value := getattr(options, name):
            yield f"{name} = {quoted(value)}"
    if found.date_order and not options.date_order:
        yield f"date_order = {quoted(found.date_order)}"
    if options.make_ids:
        yield "make_ids = true"
    for name in sorted(header.values.keys() & options.values.keys()):
        yield f"# set.{name} = {quoted(header.values[name])}  # if it holds for every such file"
    if title := bare_date(header):
        yield "\n# If its evening trades bear the day by the clock, take the # off what follows."
        yield f"# columns.calendar_day = {quoted(title)}"
        if "time" not in header.places:
            yield f"# columns.time = {quoted(header.name_of(header.places['filled_at']))}"


def _read(found: Findings) -> Iterator[str]:
    header = found.header
    if header.places:
        yield "\n# These columns are read already. Check that each is what it is taken for."
    for field, place in sorted(header.places.items(), key=lambda item: item[1]):
        if header.name_of(place) in found.notices.unread:
            continue
        holds = listed(found.samples[place]) or "nothing"
        yield from _comment(f"  {quoted(header.name_of(place))} as {summed_field(field)}: {holds}")


def _to_settle(alike: Sequence[Findings]) -> Iterator[str]:
    yield from _lacking(alike[0].header)
    if unread := {title: cells for found in alike for title, cells in found.notices.unread.items()}:
        yield "\n# These columns are not read."
        for title, samples in unread.items():
            yield from _comment(f"  {quoted(title)}: {listed(samples)}")
        yield '# Name each that can change a figure, as in columns.status = "TITLE".'
        yield "# Keep only the others in the next line, and take its # off."
        yield f"# harmless = [{', '.join(map(quoted, unread))}]"
    for field, meanings in MEANINGS.items():
        words = [word for found in alike for word in found.notices.unknown_words.get(field, ())]
        if words:
            yield f"\n# These words are not known. Give each {meanings}."
            yield from (f'# words.{field}.{quoted(word)} = ""' for word in dict.fromkeys(words))
    if faults := {(f.column, f.problem): f for found in alike for f in reversed(found.faults)}:
        yield "\n# An import would say:"
        for fault in reversed(faults.values()):
            yield from _comment(f"  {fault}")


def _lacking(header: Header) -> Iterator[str]:
    if not header.missing or header.declared.skip:
        return
    yield "\n# If the table holds no input, take the # off the next line."
    yield "# skip = true"
    yield "# Otherwise give what it lacks."
    for name in (name for need in header.unmet for name in header.fields_to_add(need)):
        other_way = "  # or make_ids = true" if name == id_field(header.kind) else ""
        if name == "date" and header.kind is Trade:
            other_way = "  # the trading day; columns.calendar_day is the day by the clock"
        elif name in SETTABLE:
            other_way = f"  # or import it with --set {name}=VALUE"
        yield f'# columns.{name} = "TITLE"{other_way}'


def _comment(text: str) -> Iterator[str]:
    for line in text.split("\n"):
        shown = "".join(letter if letter.isprintable() else " " for letter in line)
        yield from textwrap.wrap(shown, _WIDTH, initial_indent="# ", subsequent_indent="#     ")


def _text(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"

"""The lists of `vocabulary.toml`, each named as "section.list". It is read when first needed."""

import re
import tomllib
from functools import cache, cached_property
from importlib.resources import files

_REFERENCE = re.compile(r"\{(\w+\.\w+)\}")
# What may follow the word of a phrase: a remark, or a date.
_DETAIL = r"\s*[(:–—].*|\s+-.*|\s+(?:{phrase.before_date}\s+)?[0-9][-0-9.:/ ]+"


class Pattern(str):
    """A regular expression. Polars takes it as text, and Python compiles it only for `finds`."""

    def finds(self, text: str) -> bool:
        return self._compiled.search(text) is not None

    @cached_property
    def _compiled(self) -> re.Pattern[str]:
        return re.compile(self)


@cache
def _sections() -> dict[str, dict[str, str]]:
    return tomllib.loads((files(__package__) / "vocabulary.toml").read_text("utf-8"))


@cache
def lists(section: str) -> dict[str, list[str]]:
    """Each list of a section, by its name. A section that is not there has none."""
    texts = _sections().get(section, {})
    return {name: re.split(r",\s+", text.strip()) for name, text in texts.items()}


def words(name: str) -> list[str]:
    section, _, key = name.partition(".")
    return lists(section)[key]


@cache
def meanings(section: str) -> dict[str, str]:
    """Each word of a section, with the name of its list."""
    return {word: name for name, entries in lists(section).items() for word in entries}


@cache
def regex(template: str) -> Pattern:
    """The template, in which each {section.list} matches any entry of that list."""
    return Pattern(_REFERENCE.sub(lambda reference: any_of(reference[1]), template))


@cache
def any_of(*names: str) -> Pattern:
    """A pattern for an entry as it is written, in any part of a text. It suits a title's key."""
    return regex("(?:" + "|".join(entry for name in names for entry in words(name)) + ")")


def fragment(*names: str) -> Pattern:
    """A pattern for an entry in any part of a text, even of a word."""
    return regex(f"(?i){any_of(*names)}")


def anywhere(*names: str) -> Pattern:
    """A pattern for an entry as whole words of a text."""
    return regex(rf"(?i)\b{any_of(*names)}\b")


def whole(*names: str) -> Pattern:
    """A pattern for a text that is nothing but an entry."""
    return regex(rf"(?i)^\s*{any_of(*names)}[.!\s]*$")


def phrase(*names: str) -> Pattern:
    """A pattern for an entry with little else, as in "Trade cancelled by the exchange"."""
    subject, agent = r"(?:{phrase.subject}\s*)?", r"(?:\s+{phrase.agent})?"
    return regex(rf"(?i)^\s*{subject}{any_of(*names)}{agent}(?:{_DETAIL})?[.!\s]*$")

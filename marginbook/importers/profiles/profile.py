"""What a profile says, read from its TOML. A key that is not understood is refused."""

import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Context, Decimal
from difflib import get_close_matches
from typing import Any, NamedTuple

import polars as pl

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Fact, cells
from marginbook.importers.fields import KINDS, fields_of, is_number, type_of
from marginbook.importers.spellings.numerals import typed_number
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.spellings.units import zone_named

# Stands for the lines of text above a row, as if they were one of its columns.
HEADING = "heading"
# Stands for a table's rows of totals, where a profile calls them harmless.
TOTALS = "totals"
ALL_FIELDS = list(dict.fromkeys(field for kind in KINDS.values() for field in fields_of(kind)))
_SWITCHES = ("ignore_others", "one_sided", "published", "make_ids", "skip")
# A further table takes these from the first.
_SHARED = ("harmless", "encoding", "date_order", "decimal", "time_zone", *_SWITCHES)
_OF_ONE_KIND = ("columns", "rewrite", "fractions", "scale", "round", "if", "also")
_OF_ANY_KIND = ("titles", "recognised_by", "set", "words", "equal_rows", "another")
KEYS = ("table", *_OF_ONE_KIND, *_OF_ANY_KIND, *_SHARED)
_CHANGE_NO_FIGURE = {"table", "titles", "harmless", "another", "skip", "encoding"}
_FACTOR = r"(-?[0-9]{1,12}(?:\.[0-9]{1,12})?)(?:/([1-9][0-9]{0,11}))?"
_TESTS = ("is", "is_not", "matches", "does_not_match", "flags")


class Titles(NamedTuple):
    """Where a field is found: under the first of `titles` that a table has, or `in_parts`.

    Parts that are figures are added up, less those that are `deducted`, unless they are
    `multiplied`. Texts are joined.
    """

    titles: tuple[str, ...]
    in_parts: bool = False
    optional: bool = False
    deducted: tuple[str, ...] = ()
    multiplied: bool = False


class Rule:
    """What becomes of the rows in which one of `columns` fits `pattern`, or has one of `flags`."""

    def __init__(self, given: Mapping[str, Any], kind: type[Fact] | None) -> None:
        _check_keys(given, ("column", *_TESTS, "skip", "set", "tell"), "if.")
        self.columns, tests = _texts(given.get("column", []), "if.column"), given.keys() & _TESTS
        skip = "the profile skips them" if given.get("skip") is True else given.get("skip")
        has_effect = skip or given.get("set") or given.get("tell")
        if not (self.columns and len(tests) == 1 and has_effect):
            remedy = f"Give it `column`; one of {', '.join(_TESTS)}; and `skip`, `set` or `tell`"
            raise RuleError("a rule is incomplete", remedy, "if")
        (test,) = tests
        self.pattern = "" if test == "flags" else _pattern(test, given[test])
        self.flags = _flags(given[test]) if test == "flags" else 0
        self.negated = test in ("is_not", "does_not_match")
        self.skip = _text(skip, "if.skip") if skip else None
        self.notice = _optional_text(given, "tell")
        self.values = _values(given, kind)


class Profile:
    """How one sender's table is read.

    `also` are further tables that the same rows give, and `others` the file's other tables.
    """

    def __init__(self, document: Mapping[str, Any], name: str, sha256: str, text: str = "") -> None:
        self.name, self.sha256, self.text = name, sha256, text
        _check_keys(document, KEYS, "")
        table = _choice(document, "table", KINDS)
        self.kind = kind = KINDS[table] if table else None
        if kind is None and document.keys() & _OF_ONE_KIND:
            raise RuleError(
                "it names no kind of table", 'Add a first line such as table = "trades"'
            )
        further = _sections(document, "also")
        if not all("table" in other and "also" not in other for other in further):
            remedy = "Give each a `table`, and no `also`"
            raise RuleError("each further table needs a kind", remedy, "also")
        self.changes_figures = bool(document.keys() - _CHANGE_NO_FIGURE)
        self.titles = _texts(document.get("titles", []), "titles")
        self.recognised_by = _texts(document.get("recognised_by", []), "recognised_by")
        self.columns = _columns(_by_field(document, "columns", kind), kind)
        self.values = _values(document, kind)
        self.words = {
            field: _words(said, f"words.{field}")
            for field, said in _by_field(document, "words", kind).items()
        }
        self.rewrite = {
            field: _rewritings(given, f"rewrite.{field}")
            for field, given in _by_field(document, "rewrite", kind).items()
        }
        notations = _by_field(document, "fractions", kind)
        self.fractions = {
            name: _choice(notations, name, ("32nds", "eighths")) for name in notations
        }
        self.scale = {
            field: _factor(factor, kind, field)
            for field, factor in _by_field(document, "scale", kind).items()
        }
        self.rounded = [_rounded(name, kind) for name in _texts(document.get("round", []), "round")]
        self.equal_rows = _choice(document, "equal_rows", ("add", "once"))
        self.make_ids = _switch(document, "make_ids")
        self.skip = _switch(document, "skip")
        self.rules = [Rule(rule, kind) for rule in _sections(document, "if")]
        self.harmless = _texts(document.get("harmless", []), "harmless")
        self.ignore_others = _switch(document, "ignore_others")
        self.one_sided = _switch(document, "one_sided")
        self.published = _switch(document, "published")
        self.encoding = _optional_text(document, "encoding")
        self.date_order = _choice(document, "date_order", ("dmy", "mdy"))
        self.decimal = _choice(document, "decimal", ("point", "comma"))
        self.time_zone = _zone(_optional_text(document, "time_zone"))
        shared = {key: document[key] for key in _SHARED if key in document}
        self.also = [Profile(shared | other, name, sha256) for other in further]
        self.others = [
            Profile(other, name, sha256, text) for other in _sections(document, "another")
        ]
        if not all(other.titles and not other.others for other in self.others):
            raise RuleError("each other table needs its titles", "Give each `titles`", "another")
        if self.skip and not self.titles:
            raise RuleError("it does not say which table to skip", "Give its `titles`", "skip")

    @property
    def needed(self) -> list[str]:
        """The titles that a table must have."""
        named = [t for where in self.columns.values() if not where.optional for t in where.titles]
        tested = [title for rule in self.rules for title in rule.columns]
        return [title for title in (*named, *tested) if title_key(title) != HEADING]

    @property
    def signature(self) -> list[str]:
        """What a recorded profile is chosen by: its `titles`, or else all that it names."""
        harmless = (title for title in self.harmless if title.lower() not in (HEADING, TOTALS))
        return signature_of(self.titles or {*self.needed, *self.recognised_by, *harmless})

    @property
    def keys(self) -> set[str]:
        named = (title for where in self.columns.values() for title in where.titles)
        return set(map(title_key, (*named, *self.needed)))


def signature_of(titles: Iterable[str]) -> list[str]:
    """A table's titles, whatever their order, case and spacing. "Fee %" is not "Fee"."""
    return sorted(title_key(title) + "%" * ("%" in title) for title in titles if title)


def field_named(name: str, fields: Collection[str], where: str) -> str:
    """The column `from` is the field `from_`."""
    for field in fields:
        if title_key(field) == title_key(name):
            return field
    raise RuleError("there is no such column", _choose(name, fields), where)


def _choose(wrong: str, choices: Collection[str]) -> str:
    return f"Use one of: {', '.join(get_close_matches(wrong, list(choices), 2) or choices)}"


def _check_keys(section: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for key in section:
        if key not in known:
            raise RuleError("a profile has no such key", _choose(key, known), where + key)


def _text(value: object, where: str) -> str:
    if isinstance(value, list | dict) or (isinstance(value, int) and value.bit_length() > 64):
        raise RuleError("it is not a single value", "Give one text, in quotes", where)
    return cells.spell(value) or ""


def _texts(value: object, where: str) -> tuple[str, ...]:
    return tuple(_text(item, where) for item in (value if isinstance(value, list) else [value]))


def _optional_text(section: Mapping[str, Any], key: str) -> str | None:
    return _text(section[key], key) if key in section else None


def _choice(section: Mapping[str, Any], key: str, choices: Collection[str]) -> str | None:
    value = _optional_text(section, key)
    if value is not None and value not in choices:
        raise RuleError(f"{value!r} is not a known value", _choose(value, choices), key)
    return value


def _switch(section: Mapping[str, Any], key: str) -> bool:
    if not isinstance(value := section.get(key, False), bool):
        raise RuleError("it is not true or false", "Give one of those, with no quotes", key)
    return value


def _section(value: object, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise RuleError("it is not a section", f"Put its keys under a line [{where}]", where)
    return value


def _sections(section: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    value = section.get(key, [])
    return [_section(item, f"[{key}]") for item in (value if isinstance(value, list) else [value])]


def _by_field(section: Mapping[str, Any], key: str, kind: type[Fact] | None) -> dict[str, Any]:
    fields = fields_of(kind) if kind else ALL_FIELDS
    given = _section(section.get(key, {}), key)
    return {field_named(name, fields, f"{key}.{name}"): value for name, value in given.items()}


def _values(section: Mapping[str, Any], kind: type[Fact] | None) -> dict[str, str]:
    values = {}
    for field, value in _by_field(section, "set", kind).items():
        text = _text(value, f"set.{field}")
        values[field] = typed_number(text) if isinstance(value, Decimal) else text
    return values


def _columns(given: Mapping[str, Any], kind: type[Fact] | None) -> dict[str, Titles]:
    columns = {}
    for field, value in given.items():
        where = f"columns.{field}"
        if isinstance(value, dict):
            found = _parts(value, kind, field)
        else:
            found = Titles(_texts(value, where), optional=isinstance(value, list))
        if not (found.titles and all(found.titles)):
            remedy = "Give the title that the file has for it, or remove the line"
            raise RuleError("it names no title", remedy, where)
        columns[field] = found
    return columns


def _parts(given: Mapping[str, Any], kind: type[Fact] | None, field: str) -> Titles:
    where = f"columns.{field}"
    if kind and "join" in given and type_of(kind, field) is str:
        _check_keys(given, ["join"], f"{where}.")
        return Titles(_texts(given["join"], where), in_parts=True)
    _check_keys(given, ["product"] if "product" in given else ["sum", "less"], f"{where}.")
    _check_number(kind, field, where)
    if "product" in given:
        return Titles(_texts(given["product"], where), in_parts=True, multiplied=True)
    added, deducted = (_texts(given.get(key, []), where) for key in ("sum", "less"))
    return Titles(added + deducted, in_parts=True, deducted=deducted)


def _rounded(name: str, kind: type[Fact] | None) -> str:
    field = field_named(name, fields_of(kind) if kind else (), "round")
    _check_number(kind, field, "round")
    return field


def _words(given: object, where: str) -> dict[str, str]:
    return {
        word.strip().lower(): _text(meaning, f"{where}.{word}")
        for word, meaning in _section(given, where).items()
    }


def _rewritings(given: object, where: str) -> dict[str, str]:
    """Each pattern, which must fit a whole cell, and what takes that cell's place."""
    rewritings = {}
    for pattern, new in _section(given, where).items():
        whole, text = _valid(f"(?is)^(?:{pattern})$", where), _text(new, where)
        groups = len(pl.Series([""]).str.extract_groups(f"(){whole}").struct.fields) - 1
        for name in re.findall(r"\$\{?(\w*)", text.replace("$$", "")):
            if name not in map(str, range(groups + 1)):  # it would stand for nothing
                remedy = "Put what is to be kept in brackets, and write ${1} for the first of them"
                raise RuleError(f"{pattern!r} has no group ${name}", remedy, where)
        rewritings[whole] = text
    return rewritings


def _check_number(kind: type[Fact] | None, field: str, where: str) -> None:
    if not (kind and is_number(kind, field)):
        raise RuleError("the column holds no numbers", "Remove the line", where)


def _factor(value: object, kind: type[Fact] | None, field: str) -> Decimal:
    _check_number(kind, field, where := f"scale.{field}")
    found = re.fullmatch(_FACTOR, _text(value, where))
    if not found or not Decimal(found[1]):
        remedy = 'Give one of up to 12 decimal places, such as 1000, 0.01 or -1; or "1/75"'
        raise RuleError("it is not a factor", remedy, where)
    # Far more places than a product keeps, so that 150 × 1/75 comes out as 2.
    return Context(prec=200).divide(Decimal(found[1]), int(found[2] or 1))


def _zone(name: str | None) -> str | None:
    zone = zone_named(name) if name else None
    if name is not None and zone is None:
        remedy = 'Give one such as "UTC", "+03:00" or "America/Chicago"'
        raise RuleError(f"{name!r} is not a known time zone", remedy, "time_zone")
    return zone


def _flags(value: object) -> int:
    if not isinstance(value, int) or not 0 < value < 2**64:
        raise RuleError("it is not a set of bits", "Give a number such as 0x80", "if.flags")
    return int(value)


def _pattern(test: str, value: object) -> str:
    texts = _texts(value, f"if.{test}")
    if test in ("is", "is_not"):
        texts = tuple(f"^{pl.escape_regex(text)}$" for text in texts)
    if not texts:
        raise RuleError("it is not a valid pattern", "Correct it", f"if.{test}")
    return _valid("(?im)" + "|".join(f"(?:{text})" for text in texts), f"if.{test}")


def _valid(pattern: str, where: str) -> str:
    try:
        # Polars matches in linear time, so no pattern can hold an import up.
        pl.Series([""]).str.contains(pattern)
    except pl.exceptions.PolarsError:
        raise RuleError("it is not a valid pattern", "Correct it", where) from None
    return pattern


NO_PROFILE = Profile({}, name="", sha256="")

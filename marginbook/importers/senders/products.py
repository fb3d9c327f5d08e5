"""Product definitions in TOML."""

import datetime as dt
import re
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from marginbook.domain.basics.errors import Fault
from marginbook.domain.facts import Product, cells
from marginbook.domain.facts.columns import columns_of
from marginbook.importers.containers.text import Text
from marginbook.importers.fields import required_fields, type_of
from marginbook.importers.layout.rows import fixed_table
from marginbook.importers.source import FileError, too_deep
from marginbook.importers.spellings.numerals import typed_number
from marginbook.importers.table import Table

_HEADER = re.compile(r"""\s*\[\[?\s*["']?product["']?\s*\]""")
_KEYS = [*columns_of(Product), "action"]


def read_products(text: Text) -> Table:
    source, content = text.source, text.whole()
    products = _products(content)
    lines = [row for row, line in enumerate(content.split("\n"), 1) if _HEADER.match(line)]
    # Inline tables have no header line, and are counted instead.
    numbers = lines if len(lines) == len(products) else range(1, len(products) + 1)
    given = {key for product in products for key in product}
    fields = [key for key in _KEYS if key in given or key in required_fields(Product)]
    rows = []
    for row, product in zip(numbers, products, strict=True):
        faults = list(_faults(source.name, row, product))
        source.faults.extend(faults, len(faults))
        if not faults:
            rows.append((row, *(_text(key, product.get(key)) for key in fields)))
    return fixed_table(source, "TOML", Product, fields, rows)


def _products(content: str) -> list[dict[str, Any]]:
    try:
        document = tomllib.loads(content, parse_float=Decimal)
    except (ValueError, ArithmeticError) as error:
        line = re.search(r"at line ([0-9]+)", str(error))
        row = int(line[1]) if line else None
        raise FileError(f"it is not valid TOML ({error})", "Correct it there", row=row) from None
    except RecursionError:
        raise too_deep() from None
    remedy = "Put each product's keys under a line [[product]]"
    for key in document:
        if key != "product":
            raise FileError("it is TOML, but this is no product", remedy, column=key)
    products = document.get("product")
    if not isinstance(products, list):
        products = [products]
    if not all(isinstance(product, dict) and product for product in products):
        raise FileError("it has a product with no keys", remedy)
    return products


def _faults(file: str, row: int, product: dict[str, Any]) -> Iterator[Fault]:
    for key, value in product.items():
        if key not in _KEYS:
            problem = "a product has no such key"
            remedy = f"Use one of: {', '.join(get_close_matches(key, _KEYS, 1) or _KEYS)}"
        elif not isinstance(value, str | int | Decimal | dt.date):
            problem, remedy = "it is not a single value", "Give a text, a number, true or false"
        elif isinstance(value, int) and value.bit_length() > 64:
            problem, remedy = "it is too large", "Check the value"
        else:
            continue
        yield Fault(file=file, row=row, column=key, problem=problem, remedy=remedy)


def _text(key: str, value: object) -> str | None:
    text = cells.spell(value)
    return typed_number(text) if text and type_of(Product, key) is Decimal else text

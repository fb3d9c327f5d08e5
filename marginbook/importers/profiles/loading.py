"""Finding a profile by its name or its file."""

import hashlib
import os
import re
import tomllib
from decimal import Decimal
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from marginbook.domain.basics.errors import RuleError, UsageError
from marginbook.importers import limits
from marginbook.importers.profiles.profile import KEYS, Profile
from marginbook.infrastructure.files import opened


@cache
def built_in() -> dict[str, Profile]:
    entries = sorted((files(__package__) / "builtin").iterdir(), key=lambda entry: entry.name)
    contents = {entry.name.removesuffix(".toml"): entry.read_bytes() for entry in entries}
    return {name: parse_profile(content, name) for name, content in contents.items()}


def load_profile(given: str | os.PathLike[str]) -> Profile:
    """A built-in name beats a file of that name, which can be given as ./NAME."""
    if isinstance(given, str) and given.lower() in built_in():
        return built_in()[given.lower()]
    path = Path(given)
    try:
        with opened(path) as file:
            return parse_profile(file.read(limits.MAX_PROFILE_BYTES + 1), path.name)
    except (OSError, ValueError) as error:
        message = (
            f"The profile {str(path)!r} cannot be read ({getattr(error, 'strerror', error)}). "
            f"Name a TOML file, or one of: {', '.join(built_in())}."
        )
    except RuleError as error:
        key = f", key {error.column}" if error.column else ""
        message = f"The profile {path.name}{key}: {error}"
    raise UsageError(message, argument="profile")


def is_profile(text: str) -> bool:
    """Even if it is no valid TOML, so that it is refused as a profile."""
    keys = set(re.findall(r"(?m)^[ \t\[]*(\w+)[ \t]*[=.\]]", text))
    return bool(keys.intersection(KEYS)) and "product" not in keys


def parse_profile(content: bytes, name: str, sha256: str | None = None) -> Profile:
    if len(content) > limits.MAX_PROFILE_BYTES:
        raise RuleError(f"it is larger than {limits.MAX_PROFILE_BYTES:,} bytes", "Check the path")
    try:
        text = content.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        raise RuleError("it is not in UTF-8", "Save it as UTF-8") from None
    name = name.encode(errors="replace").decode()
    return Profile(_toml_of(text), name, sha256 or hashlib.sha256(content).hexdigest(), text)


def _toml_of(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        remedy = "Correct it there. Titles and words need quotes, also before an = sign"
        raise RuleError(f"it is not valid TOML ({error})", remedy) from None

"""Accounts' names as file names that are safe and distinct on Linux, macOS and Windows."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

PERIOD_FILE = "period.json"

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|period) *(\..*)?")
# Of ASCII, only what names are written with. The rest is refused by Windows, or is a shell's.
_UNSAFE = re.compile(r"^[-. ]| $|(?<!\w)\.$|(?=[\0-\x7f])[^\w. '&,()+@#-]")
_LONGEST_BYTES = 150


def file_stem(account: str) -> str:
    stem = _UNSAFE.sub(lambda match: _escaped(match[0]), account)
    stem = "".join(c if c.isprintable() else _escaped(c) for c in stem)
    if _RESERVED.fullmatch(_as_compared(stem)):
        stem = _escaped(stem[0]) + stem[1:]
    if len(stem.encode()) > _LONGEST_BYTES:
        stem = _marked(stem.encode()[:_LONGEST_BYTES].decode(errors="ignore"), account)
    return stem


def file_stems(accounts: Sequence[str]) -> dict[str, str]:
    stems = {account: file_stem(account) for account in accounts}
    alike = Counter(map(_as_compared, stems.values()))
    return {
        account: _marked(stem, account) if alike[_as_compared(stem)] > 1 else stem
        for account, stem in stems.items()
    }


def _as_compared(stem: str) -> str:
    """Some file systems ignore case, and how a letter is composed."""
    return unicodedata.normalize("NFKC", stem).upper().casefold()


def _escaped(character: str) -> str:
    return "".join(f"%{byte:02X}" for byte in character.encode())


def _marked(stem: str, account: str) -> str:
    return f"{stem}~{hashlib.sha256(account.encode()).hexdigest()[:12]}"

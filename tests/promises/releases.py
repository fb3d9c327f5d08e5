"""Every release whose programs and ledgers must keep working. `freeze.py` wrote their folders."""

import lzma
from pathlib import Path
from typing import NamedTuple


class Release(NamedTuple):
    commit: str
    format_version: int

    def __str__(self):
        return self.commit

    @property
    def folder(self):
        return Path(__file__).with_name("released") / self.commit

    def unpacked(self, name):
        return lzma.decompress((self.folder / name).read_bytes())


RELEASES = [Release("5443bda", format_version=1), Release("338fcdc", format_version=2)]

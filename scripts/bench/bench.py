"""What all scenarios share: a folder to work in, the sizes, and the results so far."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

from scripts.bench.timing import Results


@dataclass
class Bench:
    """`day` and `history` are folders of input to use in place of the made-up ones."""

    folder: Path
    trades: int
    rounds: int
    day: Path | None
    history: Path | None
    results: Results = field(default_factory=Results)
    facts: list[str] = field(default_factory=list)

    def new(self, name: str) -> str:
        """The path of a ledger that is not there."""
        for stale in self.folder.glob(f"{name}*"):
            stale.unlink()
        return str(self.folder / name)

    def copy(self, ledger: str, name: str = "copy.db") -> str:
        return shutil.copyfile(ledger, self.new(name))

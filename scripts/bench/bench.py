"""What all scenarios share: a folder to work in, the sizes, and the results so far."""

import compileall
import shutil
import subprocess
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from scripts.bench.timing import ROOT, Results


@dataclass
class Bench:
    """`day` and `history` are folders of input to use in place of the made-up ones."""

    folder: Path
    trades: int
    rounds: int
    release: str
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

    @cached_property
    def sources(self) -> dict[str, Path]:
        """This checkout and the release, by what their runs' names begin with."""
        archive, source = self.folder / "release.tar", self.folder / "release"
        subprocess.run(["git", "archive", "--output", archive, self.release], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, source)
        compileall.compile_dir(source / "marginbook", quiet=1)
        return {"": ROOT, "release: ": source}

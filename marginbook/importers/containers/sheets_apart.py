"""Loading a workbook in a process of its own.

A few bytes of XLS, XLSB or ODS can ask for any amount of memory, and the library ends the whole
process when it gets none.
"""

import os
import pickle
import subprocess
import sys

from marginbook.importers import limits
from marginbook.importers.containers import sheets
from marginbook.importers.containers.workbook_parts import damaged
from marginbook.importers.source import FileError, Source

_BASE_MEMORY = 300 * limits.MIB
_MEMORY_FOR_A_BYTE = 8


def load_apart(source: Source) -> list[sheets.Sheet]:
    memory = _BASE_MEMORY + _MEMORY_FOR_A_BYTE * source.most_unpacked
    arguments = map(str, (memory, source.most_unpacked))
    with source.opened() as file:
        os.lseek(file.fileno(), 0, os.SEEK_SET)  # its buffer has read ahead
        done = subprocess.run(
            [sys.executable, "-P", sheets.__file__, *arguments],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdin=file,
            capture_output=True,
            check=False,
        )
    if done.returncode == 0:
        loaded: list[sheets.Sheet] = pickle.loads(done.stdout)
        return loaded
    if done.returncode == sheets.TOO_LARGE:
        raise source.too_large()
    if b"memory allocation" in done.stderr or b"MemoryError" in done.stderr:
        problem = (
            f"it needs more than {memory // limits.MIB:,} MiB, too much for a file of its size"
        )
        raise FileError(problem, "Delete stray cells far from the table, or save it as CSV")
    raise damaged()

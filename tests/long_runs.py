"""What the two kinds of random history share: a quick folder, and a run of many seeds."""

import sys
import tempfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def folder_in_memory():
    memory = Path("/dev/shm")
    with tempfile.TemporaryDirectory(dir=memory if memory.is_dir() else None) as folder:
        yield Path(folder)


def run_seeds(run, oracle):
    """The command line gives the first seed, and how many to run."""
    first, count = map(int, sys.argv[1:])
    taken = Counter()
    for seed in range(first, first + count):
        print(f"seed {seed}", end="\r", flush=True)
        taken += run(seed)
    print(f"{count} histories agree with {oracle}: {dict(taken)}")

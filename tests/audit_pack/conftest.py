import datetime as dt
import subprocess
import sys

import pytest

YEAR = dt.date(2025, 1, 1), dt.date(2025, 12, 31)
# As on an auditor's machine, where marginbook is not installed.
WITHOUT = "import runpy, sys; sys.modules.update(dict.fromkeys(sys.argv.pop().split())); "
RUN = "runpy.run_path('reperform.py', run_name='__main__')"


@pytest.fixture
def pack(tmp_path):
    def make(ledger, period=YEAR, **options):
        ledger.audit_pack(*period, tmp_path / "pack", **options)
        return tmp_path / "pack"

    return make


def verdict(folder, status=0, lacking=()):
    command = [sys.executable, "-c", WITHOUT + RUN, " ".join(["marginbook", "polars", *lacking])]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (status, ""), done.stdout
    assert ("OK: no difference" in done.stdout) == ("PROVED" in done.stdout) == (status == 0)
    return done.stdout

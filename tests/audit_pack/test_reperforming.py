"""The script passes a sound ledger, and says what it proved."""

import csv
from pathlib import Path

import pytest

from marginbook import Ledger, UsageError
from marginbook.audit_pack import reperform
from tests.audit_pack.conftest import YEAR, verdict
from tests.closing.firm import NEW_PRICE, Firm, four_days, march
from tests.desk import CASH, PRICES, TRADES
from tests.promises.releases import RELEASES

MANY_TRADES = "\n".join(
    [TRADES, *(f"M{n},2025-03-04,COCOA-3.25,ALFA,BETA,1,801" for n in range(40))]
)


def column(file, name):
    with file.open(encoding="utf-8", newline="") as lines:
        return [row[name] for row in csv.DictReader(lines)]


def test_an_auditor_can_read_the_script():
    assert len(Path(reperform.__file__).read_text("utf-8").splitlines()) < 1000


def test_the_demo_passes_with_its_restatement(demo, command, tmp_path):
    Ledger.keygen(tmp_path / "firm")
    period = "--from", "2025-03-01", "--to", "2025-03-31"
    command("audit-pack", *period, "--output", "pack", "--key", "firm.key")
    said = verdict(tmp_path / "pack")
    assert f"checkpoint.json signs the log up to event {demo.status().position}" in said
    assert "PROVED for the 11 cleared days from 2025-03-03 to 2025-03-17" in said
    assert "unsigned" not in said
    assert (tmp_path / "pack/checkpoint.pub").read_bytes() == (tmp_path / "firm.pub").read_bytes()
    assert demo.status().head in (tmp_path / "pack/README.md").read_text("utf-8")


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_a_released_ledger_passes_with_its_old_checkpoint(release, pack, tmp_path):
    (tmp_path / "old.db").write_bytes(release.unpacked("sqlite.db.xz"))
    with Ledger(tmp_path / "old.db") as ledger:
        folder = pack(ledger)
    (folder / "old.json").write_bytes((release.folder / "sqlite.checkpoint.json").read_bytes())
    (folder / "old.pub").write_bytes((release.folder / "auditor.pub").read_bytes())
    assert "old.json signs the log" in verdict(folder)


def test_a_period_has_its_own_days_and_their_later_adjustments(cocoa, pack):
    cocoa.amend(f"{PRICES}\n2025-03-04,COCOA-3.25,816")
    cocoa.clear()
    folder = pack(cocoa.ledger, (march(4), march(4)))
    assert column(folder / "vm.csv", "vm") == ["220.00", "-220.00"]
    assert set(column(folder / "postings.csv", "effective_date")) == {"2025-03-04"}
    assert set(column(folder / "postings.csv", "date")) == {"2025-03-04", "2025-03-05"}
    said = verdict(folder, lacking=["pyarrow", "cryptography"])
    assert "- vm.csv, 2 rows" in said
    assert "uncut and original from event 1: unsigned" in said


def test_an_amendment_that_waits_is_named_beside_the_verdict(cocoa, pack):
    cocoa.amend(f"{PRICES}\n2025-03-04,COCOA-3.25,816")
    assert "BUT the figures lack amendments from 2025-03-04 on" in verdict(pack(cocoa.ledger))


def test_approvals_undos_and_reopenings_are_followed(desk, pack):
    firm = four_days(Firm(desk.ledger, desk.folder)).close()
    firm.approve(firm.propose(firm.amend, MANY_TRADES, NEW_PRICE))
    firm.clear()
    firm.amend(f"{TRADES}\n2,2025-03-05,COCOA-3.25,BETA,ALFA,1,810")
    firm.clear()
    firm.ledger.undo("last", reason="a mistake")
    firm.ledger.reopen(march(6), "too early")
    firm.clear("2025-03-05")
    folder = pack(firm.ledger)
    assert "is signed by two officers" in verdict(folder)
    assert column(folder / "positions.csv", "position") == ["42", "-42"]
    assert "pip install pyarrow" in verdict(folder, 1, lacking=["pyarrow"])


def test_names_that_look_like_formulas_are_compared_as_they_are(cocoa, pack):
    cocoa.amend(f"{CASH}\nT2,2025-03-05,=A1,RUB,5\nT3,2025-03-05,'=A1,RUB,7")
    cocoa.clear()
    folder = pack(cocoa.ledger)
    assert {"'=A1", "''=A1"} < set(column(folder / "balances.csv", "account"))
    assert "balances.csv" in verdict(folder)


def test_a_refused_pack_leaves_nothing(cocoa, tmp_path):
    before, ledger = set(tmp_path.iterdir()), cocoa.ledger
    with pytest.raises(UsageError, match=r"No day from 2025-03-10 to 2025-03-11 is cleared"):
        ledger.audit_pack(march(10), march(11), tmp_path / "pack")
    with pytest.raises(UsageError, match="new or empty folder"):
        ledger.audit_pack(*YEAR, tmp_path)
    with pytest.raises(UsageError, match="not an Ed25519 private key"):
        ledger.audit_pack(*YEAR, tmp_path / "pack", key=tmp_path / "001.csv")
    assert set(tmp_path.iterdir()) == before

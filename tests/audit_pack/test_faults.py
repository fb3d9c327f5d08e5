"""The script can fail: on a product that computes wrongly, and on a doctored ledger or pack."""

from decimal import ROUND_DOWN, Decimal

import pytest

from marginbook import Ledger
from tests.audit_pack.conftest import verdict
from tests.closing.firm import NEW_PRICE, Firm, four_days
from tests.desk import PRICES, TRADES
from tests.storage.access import Direct

# A point is worth 0.335 RUB, so the VM of one contract from 100 to 101 is 33.84 − 33.50.
LISTING = "instrument,last_trading_day,tick,tick_value\nX-6.25,2025-06-19,1,0.335"
DAY = f"{TRADES}\n1,2025-03-03,X-6.25,ALFA,BETA,1,100", f"{PRICES}\n2025-03-03,X-6.25,101"
CHARGED = (
    "tariff,product,per_contract\nT,*,1.50",
    "account,type,tariff,commission_to\nFIRM,internal,,\nALFA,client,T,FIRM",
)


def forge(desk, stream, old, new, version=1):
    """Change an event in the database, under fresh hashes."""
    with Direct(desk.folder / "ledger.db") as direct:
        direct.drop_guards()
        position = direct.position_of(stream, version)
        assert old in direct.state(position)
        direct.rewrite(position, state=direct.state(position).replace(old, new))


def test_a_wrong_rounding_in_the_products_vm_is_found(desk, pack, monkeypatch):
    def cut_off(amounts, rounding, factor=1):
        return [int((each * factor * 100).quantize(Decimal(1), ROUND_DOWN)) for each in amounts]

    monkeypatch.setattr("marginbook.domain.instruments.futures.vm.rounded_hundredths", cut_off)
    desk.load(LISTING, *DAY)
    desk.clear()
    assert desk.ledger.verify().ok
    said = verdict(pack(desk.ledger), 1)
    assert "2025-03-03, sealed in event" in said
    assert "ALFA, X-6.25, 1, RUB: the file has 0.33, and the re-performance 0.34" in said


def test_a_wrong_commission_is_found(desk, pack, monkeypatch):
    wrong = "marginbook.domain.instruments.commission.by_tariff"
    monkeypatch.setattr(wrong, lambda *_: Decimal("1.51"))
    desk.load(LISTING, *DAY, *CHARGED)
    desk.clear()
    assert desk.ledger.verify().ok
    said = verdict(pack(desk.ledger), 1)
    assert "ALFA, trading, FIRM, trading, X-6.25, RUB: the file has 1.51, and the re-p" in said


def test_a_day_that_the_product_passes_over_is_found(desk, pack, monkeypatch):
    desk.load(LISTING, *DAY, f"{PRICES}\n2025-03-04,X-6.25,101\n2025-03-05,X-6.25,101")
    monkeypatch.setattr("marginbook.application.clearing.run.has_business", lambda *a: a[2].day % 2)
    desk.clear()
    assert desk.ledger.verify().ok
    assert "2025-03-04 has business, but was passed over" in verdict(pack(desk.ledger), 1)


def test_a_price_that_is_changed_under_fresh_hashes_is_found(cocoa, pack):
    forge(cocoa, "prices/2025-03", b'"815"', b'"816"')
    with Ledger(cocoa.folder / "ledger.db") as forged:
        said = verdict(pack(forged), 1)
    assert "2025-03-04, sealed in event" in said
    assert "the file has 200.00, and the re-performance 220.00" in said


def test_a_price_that_is_slipped_in_after_its_days_seal_is_found(cocoa, pack):
    cocoa.load(f"{PRICES}\n2025-03-06,COCOA-3.25,900")
    forge(cocoa, "prices/2025-03", b"2025-03-06", b"2025-03-05", version=2)
    with Ledger(cocoa.folder / "ledger.db") as forged:
        assert forged.verify().ok
        assert "with the facts that were recorded after it" in verdict(pack(forged), 1)


def test_a_rewriting_that_changes_no_figure_is_found_by_an_earlier_checkpoint(cocoa, pack):
    private, public = Ledger.keygen(cocoa.folder / "auditor")
    cocoa.ledger.checkpoint(private, cocoa.folder / "auditor.json")
    forge(cocoa, "cash/2025-03", b"003.csv", b"004.csv")
    with Ledger(cocoa.folder / "ledger.db") as forged:
        folder = pack(forged)
    assert "unsigned" in verdict(folder)
    (cocoa.folder / "auditor.json").rename(folder / "auditor.json")
    assert "auditor.pub" in verdict(folder, 1)
    public.rename(folder / public.name)
    assert "the log is cut or rewritten" in verdict(folder, 1)


def test_events_that_were_changed_after_their_approval_are_found(desk, pack):
    firm = four_days(Firm(desk.ledger, desk.folder)).close()
    firm.approve(firm.propose(firm.amend, NEW_PRICE))
    forge(firm, "prices/2025-03", b'"816"', b'"817"', version=2)
    with Ledger(desk.folder / "ledger.db") as forged:
        assert "is for other events" in verdict(pack(forged), 1)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("vm.csv", "-40.00", "-41.00", "RUB: the file has -41.00, and the re-performance -40.00"),
        ("positions.csv", ",2", ",3", "positions.csv, ALFA, COCOA-3.25: the file has 3"),
        ("balances.csv", "-1000.00", "-999.00", "balances.csv, BANK, external, RUB"),
        (
            "postings.csv",
            "BANK,external",
            "BETA,trading",
            "ALFA, trading, RUB: the file has no such",
        ),
        (
            "balances.csv",
            "balance\n",
            "balance\nBANK,external,RUB,0\n",
            "has 0.00 and -1,000.00, and",
        ),
        ("vm.csv", "currency\n", "currency\n2025-03-03,A,B,0,0,RUB\n", "performance no such row"),
        ("vm.csv", ",", ";", "vm.csv has other columns than its own"),
        ("vm.csv", ",RUB", "", "Reading vm.csv\nFAILED: what was read last is missing, or not as"),
        ("vm.csv", "-40.00", "-40.001", "the file has -40.001, and the re-performance -40.00"),
        (
            "balances.csv",
            "register,",
            "balance,register,",
            "balances.csv has other columns than its own",
        ),
        ("vm.csv", "\n", ",vm \n", "vm.csv has other columns than its own"),
        ("postings.csv", "\n1,2025-03-03", "\n1,2025-03-04", "cash, BANK, external, ALFA, trading"),
        (
            "postings.csv",
            "original_kind,amendment",
            "original_kind,amount ",
            "postings.csv has other columns",
        ),
        ("vm.csv", "-40.00", "-80/2", "Reading vm.csv\nFAILED: what was read last is missing, or"),
        ("vm.csv", "ALFA", '"AL\nFA"', "the re-performance no such row"),
        ("pack.json", "2025-", "2026-", "names no cleared day"),
        ("log.jsonl", "cash/2025-03", "cash/2025-04", "does not give its hash"),
        ("log.jsonl", '{"events"', '{"event"', "is cut short"),
        ("log.jsonl", "{", "", "log.jsonl\nFAILED: what was read last is missing, or not as"),
        ("checkpoint.json", '"recorded_at": "2', '"recorded_at": "1', "signature of checkpoint"),
    ],
)
def test_a_doctored_pack_fails(cocoa, pack, name, old, new, words):
    file = pack(cocoa.ledger, key=Ledger.keygen(cocoa.folder / "firm")[0]) / name
    assert old in file.read_text("utf-8")
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    assert words in verdict(file.parent, 1)


@pytest.mark.parametrize("other", ["GHOST,trading", "BANK,external"])
def test_postings_that_were_never_booked_fail_though_they_net_to_nothing(cocoa, pack, other):
    file = pack(cocoa.ledger) / "postings.csv"
    with file.open("a", encoding="utf-8") as postings:
        postings.write(f"900,2025-03-03,2025-03-03,cash,{other},ALFA,trading,1000.00,RUB,,,\n")
        back = f"ALFA,trading,{other},1000.00,RUB,,cash,"
        postings.write(f"901,2025-04-30,2025-03-03,adjustment,{back}\n")
    assert "1,000.00, and the re-performance" in verdict(file.parent, 1)


def test_money_shifted_from_a_posting_to_its_adjustment_fails(cocoa, pack):
    cocoa.load(f"{PRICES}\n2025-03-05,COCOA-3.25,812", amend=True, reason="a typo")
    cocoa.clear()
    file = pack(cocoa.ledger) / "postings.csv"
    # ALFA's loss of 40 became one of 60, by an adjustment of 20.
    text = file.read_text("utf-8")
    for old, new in ((",40.00,RUB,COCOA", ",50.00,RUB,COCOA"), (",20.00,RUB,C", ",10.00,RUB,C")):
        assert text.count(old) == 2
        text = text.replace(old, new)
    file.write_text(text, "utf-8")
    assert "the file has 10.00, and the re-performance 20.00" in verdict(file.parent, 1)


def test_a_key_whose_checkpoint_is_gone_fails(cocoa, pack):
    folder = pack(cocoa.ledger, key=Ledger.keygen(cocoa.folder / "firm")[0])
    (folder / "checkpoint.json").unlink()
    assert "checkpoint.pub\nFAILED: what was read last is missing" in verdict(folder, 1)

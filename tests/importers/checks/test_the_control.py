import io
import json
import sys
import tomllib

import pytest

from marginbook import Control, UsageError
from tests.importers.checks.conftest import (
    BUY,
    CASH,
    OF_A,
    PRICE,
    TRADES,
    money,
    position,
    refusal,
    warning,
)

WITH_VENUE = f"{TRADES},Venue\n1,{BUY},2,800,MOEX"
REFUSE, TELL = (f"control,value\nunread-columns,{value}" for value in ("refuse", "tell"))


def edited(desk, text, *lines, **options):
    """The draft for a table, with some lines added."""
    return desk.ledger.profile(desk.file(text), **options) + "\n".join(lines)


def test_without_the_control_a_column_is_named_with_its_samples(desk):
    summary = desk.load(WITH_VENUE, strict=True)
    assert summary.tables[0].notices == ("The column 'Venue' is not read. It holds 'MOEX'",)
    assert desk.ledger.status().controls["unread-columns"] == "tell"


def test_a_refusal_has_samples_and_the_command_that_drafts(firm):
    said = refusal(firm, WITH_VENUE)
    assert "column Venue: it is not read, and holds 'MOEX'" in said
    assert f"marginbook profile {firm.folder / '001.csv'}" in said


def test_init_is_only_for_a_new_ledger(desk):
    desk.load(WITH_VENUE)
    with pytest.raises(UsageError, match="exists already"):
        desk.ledger.init()


def test_a_control_binds_its_own_import_and_is_changed_by_an_amendment(desk):
    assert "Venue" in refusal(desk, WITH_VENUE, REFUSE)
    desk.ledger.record([Control(control="unread-columns", value="refuse")])
    assert "--amend" in refusal(desk, TELL)
    assert "tell, refuse" in refusal(desk, TELL.replace("tell", "off"), amend=True, reason="x")
    desk.amend(TELL)
    assert desk.rows("amendments", "table old new") == ["controls value refuse value tell"]
    assert desk.load(WITH_VENUE).new == 1
    assert desk.ledger.status(known_at=1).controls["unread-columns"] == "refuse"
    assert desk.ledger.verify().ok


def test_a_draft_calls_nothing_harmless(firm):
    draft = edited(firm, WITH_VENUE)
    assert tomllib.loads(draft).keys() == {"table", "titles"}
    assert "Venue" in refusal(firm, draft, WITH_VENUE)
    firm.load(draft.replace("# harmless", "harmless"), WITH_VENUE)
    assert position(firm) == 2


def test_a_recorded_profile_serves_just_its_titles_until_it_is_undone(firm):
    profile = edited(firm, WITH_VENUE, 'harmless = ["Venue"]')
    recorded = firm.load(profile)
    assert firm.load(profile).duplicate == 1
    reordered = f"VENUE,{TRADES}\nCME,2,{BUY},3,800"
    assert firm.load(reordered, dry_run=True).tables[0].profile == "002.csv"
    assert "Venue" in refusal(firm, f"{TRADES},Venue,Status\n1,{BUY},2,800,MOEX,Filled")
    assert "--amend" in refusal(firm, f"{profile}\nscale.price = 10")
    firm.ledger.undo(recorded.number, "it was another sender's")
    assert "Venue" in refusal(firm, WITH_VENUE)


def test_a_profile_with_no_titles_is_chosen_by_those_that_it_names(firm):
    firm.load('harmless = ["Venue"]')
    assert firm.load(WITH_VENUE).new == 1
    assert "Desk" in refusal(firm, f"{TRADES},Venue,Desk\n2,{BUY},2,800,MOEX,7")
    assert "no table would choose it" in refusal(firm, 'table = "trades"\nscale.fee = -1')


def test_a_factor_is_not_lost_when_its_sender_drops_a_column(desk):
    desk.load(edited(desk, WITH_VENUE, 'harmless = ["Venue"]', "scale.price = 0.01"))
    assert "most titles of the profile" in warning(desk, f"{TRADES}\n1,{BUY},2,80000")


def test_a_recorded_profile_knows_its_code_page(firm):
    file = firm.folder / "latin.csv"
    file.write_bytes(f"{TRADES},Börsengebühr für\n1,{BUY},2,800,ä\n".encode("cp1252"))
    firm.load(firm.ledger.profile(file, encoding="cp1252").replace("# harmless", "harmless"))
    assert firm.ledger.import_files(file).new == 1


@pytest.mark.parametrize(
    ("table", "line", "balance"),
    [
        (f"{TRADES},Status\n1,{BUY},2,800,Erledigt", 'words.status.Erledigt = "done"', 100),
        (f"{TRADES},Filled,Status\n1,{BUY},2,800,2,Gut", 'words.status.Gut = "done"', 100),
        (f"{TRADES},Type\n1,{BUY},2,800,Limit", 'harmless = ["Type"]', 100),
        (f"{TRADES},Avg Price\n1,{BUY},2,800,801", 'harmless = ["Avg Price"]', 100),
        (f"{TRADES},Fee\n1,{BUY},2,800,-4", "scale.fee = -1", 96),
        (f"{TRADES},Commission\n1,{BUY},2,800,4.005", 'round = ["fee"]', 95.99),
        (f"{CASH},Type\n1,{OF_A},50,Wire", 'words.direction.Wire = "in"', 50),
        (f"{CASH},Type\n1,{OF_A},50,Zins\n2,{OF_A},-7,Zins", 'harmless = ["Type"]', 43),
    ],
)
def test_what_would_be_a_guess_is_refused_until_a_profile_says(firm, table, line, balance):
    assert "wants every cell accounted for" in refusal(firm, table)
    firm.load(edited(firm, table, line), table, strict=True)
    assert money(firm) == [f"{balance:.2f} RUB"]


def test_one_draft_has_all_the_tables_of_a_report(firm):
    report = (
        f"{WITH_VENUE}\n\nNr,Tag,Betrag\n7,2025-03-14,500\n\nPaper,Bid,Ask\nGAZP,130,131\nX,1,2"
    )
    assert "left out" in refusal(firm, report)
    trades, cash, quotes = edited(firm, report).split("[[another]]")
    cash = cash.replace('"trades"', '"cash"')
    cash += 'columns = { transfer_id = "Nr", date = "Tag", amount = "Betrag" }\n'
    parts = trades.replace("# harmless", "harmless"), cash, quotes.replace("# skip", "skip")
    assert "--set account" in refusal(firm, "[[another]]".join(parts), report)
    firm.load("[[another]]".join(parts), report, set={"account": "A", "currency": "RUB"})
    assert money(firm) == ["600.00 RUB"]


def test_a_value_beside_a_list_in_json_is_unread(firm):
    row = dict(zip(CASH.split(","), f"1,{OF_A},5".split(","), strict=True))
    document = json.dumps({"in_thousands": True, "rows": [row]})
    assert "in_thousands" in refusal(firm, document)
    assert firm.load(edited(firm, document, 'harmless = ["in_thousands"]'), document).new == 2


def test_a_scheduler_gets_one_object_for_each_command(command, monkeypatch, tmp_path):
    def answer(*arguments, status=0):
        return json.loads(command(*arguments, "--format", "json", status=status).stdout)

    def piped(text):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))

    command("init")
    piped(WITH_VENUE)
    refused = answer("import", "-", status=2)
    assert (refused["error"], refused["faults"][0]["column"]) == ("InputError", "Venue")
    piped(f"{TRADES}\n1,{BUY},2,800")
    unpriced = answer("import", "-", "--clear", status=2)
    assert (unpriced["imported"]["new"], unpriced["day"]) == (1, "2025-03-14")
    (tmp_path / "prices.csv").write_text(PRICE)
    assert answer("import", "prices.csv", "--clear")["clear"]["cleared"] == ["2025-03-14"]
    assert answer("verify")["ok"] is True
    piped(PRICE.replace("805", "806"))
    answer("import", "-", "--amend", "--reason", "corrected")
    assert answer("clear", "--dry-run")["money"][0]["amount"] == "20.00"
    assert answer("undo", "last", "--reason", "it was right")["touched"] == ["2025-03-14"]

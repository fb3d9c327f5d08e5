import copy
import datetime as dt
import hashlib
import json
from functools import partial
from pathlib import Path

import pytest

from marginbook import Ledger, UsageError
from marginbook.infrastructure.merkle import MerkleTree, leaf_hash, root_from
from tests.statements.conftest import APRIL_PRICES, DEPOSIT, MARCH


@pytest.fixture
def signed(march, tmp_path, keys):
    march.ledger.statements(*MARCH, tmp_path / "march", key=keys[0], issuer="Фирма")
    return tmp_path / "march"


def tree_hash(entries):
    """MTH of RFC 9162, section 2.1.1."""
    if len(entries) == 1:
        return hashlib.sha256(b"\0" + entries[0]).digest()
    k = 2 ** ((len(entries) - 1).bit_length() - 1)
    return hashlib.sha256(b"\1" + tree_hash(entries[:k]) + tree_hash(entries[k:])).digest()


def test_trees_of_any_size_are_those_of_the_rfc():
    for size in range(1, 20):
        entries = [bytes([n]) for n in range(size)]
        tree = MerkleTree([*map(leaf_hash, entries)])
        assert tree.root == tree_hash(entries)
        for index, entry in enumerate(entries):
            leaf, path = leaf_hash(entry), tree.path(index)
            assert root_from(leaf, index, size, path) == tree.root
            assert root_from(leaf, index + 1, size, path) != tree.root
            assert root_from(leaf, index, size, [*path, leaf]) is None


def changed(node):
    """Each way to change, drop or add one thing."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            less = copy.copy(node)
            del less[key]
            yield less
            for other in changed(node[key]):
                same = copy.copy(node)
                same[key] = other
                yield same
        yield node | {"extra": "1"} if isinstance(node, dict) else [*node, "1"]
    elif isinstance(node, str):
        yield from (node[:-1] + ("2" if node[-1] == "1" else "1"), node + " ", None)
    else:
        yield from (float("nan"), "") if node is None else (node + 1, float(node), str(node))


def test_any_change_fails_the_check(signed, keys):
    file = signed / "ALFA.json"
    text, found = file.read_text("utf-8"), Ledger.check_statement(file, keys[1])
    assert found.figures["balances"][0]["closing"] == "100300.00"
    assert found.document == signed / "ALFA.pdf"
    forgeries = [json.dumps(other) for other in changed(json.loads(text))]
    forgeries += [text.replace('"closing":', '"closing": "9.00", "closing":'), text[:-9], "[]", ""]
    assert len(forgeries) > 300
    for forgery in forgeries:
        file.write_text(forgery, "utf-8")
        check = Ledger.check_statement(file, keys[1])
        assert (check.ok, check.figures) == (False, {}), forgery
    file.write_text(json.dumps(json.loads(text), sort_keys=True))
    assert Ledger.check_statement(file, keys[1])


def test_another_key_or_document_fails(signed, keys, tmp_path):
    file, other_key = signed / "ALFA.json", Ledger.keygen(tmp_path / "other")[1]
    assert "another key signed it" in Ledger.check_statement(file, other_key).problem
    (signed / "BETA.pdf").replace(signed / "ALFA.pdf")
    assert "not the document that was issued" in Ledger.check_statement(file, keys[1]).problem
    (signed / "ALFA.pdf").rename(signed / "ALFA.html")
    alone = Ledger.check_statement(file, keys[1])
    assert (alone.ok, alone.document, len(alone.warnings)) == (True, None, 2)
    with pytest.raises(UsageError, match="verify --checkpoint"):
        Ledger.check_statement(signed / "period.json", keys[1])


def test_a_clients_file_tells_nothing_of_the_others(signed):
    text, period = (signed / "ALFA.json").read_text("utf-8"), (signed / "period.json").read_bytes()
    assert "BETA" not in text
    assert json.loads(period)["seed"] not in text
    assert json.loads(text)["proof"]["checkpoint"]["size"] == 1024


def test_verify_recomputes_the_tree_and_counts_what_changed_since(march, signed, keys):
    def verified():
        return march.ledger.verify(checkpoint=signed / "period.json", public_key=keys[1])

    found = verified()
    assert (found.ok, found.statements, found.restated, found.reopened) == (True, 2, (), ())
    march.load(APRIL_PRICES)
    march.clear()
    march.amend(DEPOSIT.format(90000))
    march.clear()
    march.ledger.reopen(dt.date(2025, 3, 31), reason="again")
    found = verified()
    assert (found.ok, found.statements) == (True, 2)
    assert [day.day for day in found.restated] == [28, 31]
    assert [day.day for day in found.reopened] == [31]


def test_verify_fails_on_any_change_of_the_period_file(march, signed, keys):
    file = signed / "period.json"
    fields = json.loads(file.read_bytes())
    for change in (
        {"seed": "0" * 64},
        {"issuer": 7},
        {"account": "ALFA"},
        {"documents": fields["documents"][::-1]},
        {"end": "2025-03-30"},
        {"format": "marginbook-checkpoint-1"},
    ):
        file.write_text(json.dumps(fields | change))
        assert (
            march.ledger.verify(checkpoint=file, public_key=keys[1]).place == f"checkpoint {file}"
        )


def test_verify_finds_a_statement_that_was_signed_but_is_false(march, tmp_path, keys, monkeypatch):
    from marginbook.application.statements import issuing

    honest = issuing.statement
    monkeypatch.setattr(issuing, "statement", lambda *given: honest(*given) | {"margin_calls": []})
    period = march.ledger.statements(*MARCH, tmp_path / "m", format="html", key=keys[0]).checkpoint
    assert Ledger.check_statement(tmp_path / "m" / "BETA.json", keys[1])
    found = march.ledger.verify(checkpoint=period, public_key=keys[1])
    assert "the events give other statements" in found.problem


def test_what_was_once_signed_still_checks(tmp_path):
    """It fails if a statement's figures change under the same format's name."""
    frozen = Path(__file__).with_name("frozen")
    with Ledger(tmp_path / "restored.db") as ledger:
        ledger.restore(frozen.parents[1] / "storage" / "frozen" / "format-1.jsonl")
        found = ledger.verify(checkpoint=frozen / "period.json", public_key=frozen / "firm.pub")
    assert (found.problem, found.statements) == (None, 3)
    balances = Ledger.check_statement(frozen / "ALFA.json", frozen / "firm.pub").figures["balances"]
    assert [row["closing"] for row in balances] == ["20000.00", "2000.00"]


def test_no_command_overwrites_what_is_signed_or_misnames_its_output(march, signed, keys):
    ledger = march.ledger
    for file in (keys[0], *(signed / name for name in ("period.json", "ALFA.json", "ALFA.pdf"))):
        before = file.read_bytes()
        with pytest.raises(UsageError, match="Name another file"):
            ledger.write_report("vm", file, "json")
        assert file.read_bytes() == before
    for call in (
        ledger.export,
        partial(ledger.checkpoint, keys[0]),
        partial(ledger.statements, *MARCH),
    ):
        with pytest.raises(UsageError, match=r"not a \.PDF file"):
            call(signed / "new.PDF")
    for _ in range(2):
        assert ledger.checkpoint(keys[0], signed / "head.json").position

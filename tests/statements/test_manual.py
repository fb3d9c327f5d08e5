import runpy

from tests.cli.test_docs import ROOT, blocks
from tests.statements.conftest import MARCH


def test_the_manuals_own_check_passes(march, keys, tmp_path, monkeypatch):
    march.ledger.statements(*MARCH, tmp_path / "march", key=keys[0], issuer='Фирма "A"\n\x7f😀')
    ((_, code),) = blocks(ROOT / "docs" / "statements.md", "python")
    monkeypatch.chdir(tmp_path)
    (script := tmp_path / "check.py").write_text(code)
    assert runpy.run_path(str(script))["statement"]["account"] == "ALFA"

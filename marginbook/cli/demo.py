"""A worked example on made-up data, from going live to a restated figure and its explanation."""

import datetime as dt
from pathlib import Path

import click

import marginbook
from marginbook.cli.app import app, examples, named_ledger
from marginbook.cli.auditing import print_verification
from marginbook.cli.clearing import print_clear
from marginbook.cli.recording import print_import

_DATA = Path(__file__).with_name("demo_data")
_REASON = "demo: the exchange corrected a settlement price"
_CLOSED, _WHY_CLOSED = dt.date(2025, 3, 7), "demo: the first week is signed off"
_FIGURE = dt.date(2025, 3, 12), "ALFA", "FO-03.25"


@app.command(epilog=examples("demo", "demo --ledger demo.db --folder demo-files"))
@click.option(
    "--folder", type=Path, default="marginbook-demo", help="Where to put the input files."
)
def demo(folder: Path) -> None:
    """Make a ledger of made-up data, and show what the commands do with it."""
    with named_ledger(user="demo") as ledger:
        fresh = _is_fresh(ledger)
        _copy_inputs(folder)
        print(
            f"All prices, rates, trades and accounts here are made up. The files are in {folder}/."
        )
        print("A firm goes live on 2025-02-28. Two of its clients come by the sub-broker NORTH.")
        if fresh:
            _step("init")
            ledger.init()
            _step(f"import {folder}/input")
            print_import(ledger.import_files(_DATA / "input"))
            _step("clear")
            print_clear(ledger.clear())
            _step(f'close --through {_CLOSED} --reason "{_WHY_CLOSED}"')
            print(f"Closed through: {ledger.close_days(_CLOSED, _WHY_CLOSED).closed_through}.")
            _step(f'import {folder}/correction --amend --reason "{_REASON}"')
            print_import(ledger.import_files(_DATA / "correction", amend=True, reason=_REASON))
            _step("clear")
            print_clear(ledger.clear())
        day, account, instrument = _FIGURE
        _step(f"report vm --account {account} --instrument {instrument}")
        print(ledger.report("vm", account=account, instrument=instrument))
        _step("report groups")
        print(ledger.report("groups"))
        _step(f"explain --date {day} --account {account} --instrument {instrument}")
        print(ledger.explain(day, account, instrument))
        _step("verify")
        print_verification(ledger.verify())
    print("\n`marginbook serve` shows it in a browser. For real data, name another --ledger.")


def _is_fresh(ledger: "marginbook.Ledger") -> bool:
    """Nothing recorded is ever deleted, so made-up data must never enter a real ledger."""
    try:
        if not ledger.status().position:
            return True
    except marginbook.LedgerNotFoundError:
        return True
    if any(row["reason"] == _REASON for row in ledger.report("amendments", limit=2)):
        return False
    raise marginbook.UsageError("This ledger has data of its own. Name a new one: --ledger demo.db")


def _copy_inputs(folder: Path) -> None:
    for source in sorted(_DATA.glob("*/*.csv")):
        target = folder / source.relative_to(_DATA)
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists():  # it may have been edited
            try:
                target.write_bytes(source.read_bytes())
            except OSError:
                target.unlink(missing_ok=True)
                raise


def _step(command: str) -> None:
    print()
    click.secho(f"$ marginbook {command}", bold=True)

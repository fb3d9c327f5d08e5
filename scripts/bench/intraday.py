"""The intraday run for 10,000 accounts, beside `clear` of the same day."""

from scripts.bench.bench import Bench
from scripts.bench.timing import marginbook
from scripts.bench.workload import write_day

INTRADAY, CLEAR = "the intraday run", "clear of the intraday run's day"


def intraday(bench: Bench) -> None:
    files = bench.day or write_day(bench.folder / "intraday", bench.trades)
    ledger, output = bench.new("intraday.db"), bench.folder / "excess.csv"
    marginbook(ledger, "import", files)
    report = "report", "margin-excess", "--prices", files / "prices.csv", "--output", output
    for _ in range(bench.rounds):
        bench.results.add(INTRADAY, marginbook(ledger, *report))
        bench.results.add(CLEAR, marginbook(bench.copy(ledger), "clear"))

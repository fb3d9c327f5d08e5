"""The made-up market that torture.py feeds to a ledger, one call at a time."""

import datetime as dt
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import count
from pathlib import Path

from marginbook import Ledger, Trade, UsageError

_CONTRACT = "WHEAT-12.40"
_FIRST_DAY = dt.date(2025, 3, 3)
_ACCOUNTS = [f"A{number:02}" for number in range(20)]
_TRADES = "trade_id,date,instrument,buyer,seller,quantity,price"
_PRICES = "date,instrument,settlement_price,initial_margin"


@dataclass(frozen=True)
class Step:
    """One call: an import of `files`, one `trade`, a clearing `through` a day, or a way back."""

    files: tuple[Path, ...] = ()
    trade: Trade | None = None
    through: dt.date | None = None
    amends: bool = False
    undoes: str | None = None  # the import of that file
    reopens: dt.date | None = None

    @property
    def kind(self) -> str:
        calls = {"clear": self.through, "record_trade": self.trade, "undo": self.undoes}
        calls["reopen"] = self.reopens
        return next((name for name, given in calls.items() if given), "import")

    def take(self, ledger: Ledger) -> int:
        """How many rows or days this call was the one to book."""
        if self.through:
            return len(ledger.clear(self.through).cleared)
        if self.undoes or self.reopens:
            return self._take_back(ledger)
        if self.trade:
            return ledger.record_trade(self.trade)
        reason = "a mistyped price" if self.amends else None
        return ledger.import_files(*self.files, amend=self.amends, reason=reason).new

    def _take_back(self, ledger: Ledger) -> int:
        """0 if it is done already, by a rival or before a kill."""
        try:
            if self.reopens:
                return len(ledger.reopen(self.reopens, reason="cleared too early").reopened)
            imports = ledger.report("imports")
            number = next(row["import"] for row in imports if row["file"] == self.undoes)
            ledger.undo(number, reason="the wrong file")
        except UsageError:
            return 0
        return 1

    def transactions(self, ledger: Ledger) -> list["Step"]:
        """The same work as calls of one transaction each: any restatement, then day by day."""
        if not self.through:
            return [self]
        first = ledger.status().cleared_through or _FIRST_DAY
        days = (self.through - first).days + 1
        return [Step(through=first + dt.timedelta(number)) for number in range(days)]


def market_days(folder: Path, chance: random.Random) -> Iterator[list[Step]]:
    """Each day's calls. Its calendar opens every day, so that the market never runs out."""

    def file(name: str, *lines: str) -> Path:
        path = folder / f"{name}.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    def trades(day: dt.date, batch: str, size: int) -> Path:
        rows = (
            f"{batch}{number},{day},{_CONTRACT},{','.join(chance.sample(_ACCOUNTS, 2))},"
            f"{chance.randint(1, 50)},{chance.randint(900, 1100)}"
            for number in range(size)
        )
        return file(f"{day}-{batch}", _TRADES, *rows)

    listing = file(
        "listing", "instrument,last_trading_day,tick,tick_value", f"{_CONTRACT},2040-12-14,1,2.5"
    )
    for number in count():
        day = _FIRST_DAY + dt.timedelta(number)
        opened = file(f"{day}-open", "calendar,date,open", f"MOEX,{day},yes")
        price = file(f"{day}-price", _PRICES, f"{day},{_CONTRACT},{chance.randint(900, 1100)},300")
        cash = file(
            f"{day}-cash",
            "transfer_id,date,account,currency,amount",
            f"T{number},{day},{chance.choice(_ACCOUNTS)},RUB,100000",
        )
        single = Trade(
            trade_id="single",
            date=day,
            instrument=_CONTRACT,
            buyer=_ACCOUNTS[0],
            seller=_ACCOUNTS[1],
            quantity=chance.randint(1, 50),
            price=Decimal(1000),
        )
        first = listing, opened, trades(day, "a", 2000), price, cash
        steps = [Step(files=first), Step(files=(listing, opened, trades(day, "b", 20), cash))]
        steps.append(Step(trade=single))
        if number % 3 == 2:
            earlier = day - dt.timedelta(2)
            corrected = file(f"{day}-fix", _PRICES, f"{earlier},{_CONTRACT},1101,300")
            steps.append(Step(files=(corrected,), amends=True))
        steps.append(Step(through=day))
        if number % 3 == 0:
            wrong = (
                trades(day, "wrong", 200),
                file(f"{day}-wrong-price", _PRICES, f"{day},{_CONTRACT},1102,400"),
            )
            steps += [Step(files=wrong, amends=True), Step(through=day)]
            steps += [Step(undoes=wrong[0].name), Step(through=day)]
        if number % 3 == 1:
            steps += [Step(reopens=day - dt.timedelta(1)), Step(through=day)]
        yield steps


def writers_plan(days: list[list[Step]], writer: str, chance: random.Random) -> list[Step]:
    """Everybody's input in an order of this writer's own, and trades that it alone sends."""
    plan = []
    for steps in days:
        clearing = next(place for place, step in enumerate(steps) if step.through)
        imports = [step for step in steps[:clearing] if step.files]
        plan += chance.sample(imports, len(imports))
        for trade in (step.trade for step in steps if step.trade):
            own = (replace(trade, trade_id=f"{writer}-{number}") for number in range(3))
            plan += [Step(trade=each) for each in (trade, *own)]
        plan += steps[clearing:]
    return plan

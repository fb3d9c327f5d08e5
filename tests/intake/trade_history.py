"""A back office that makes and mends every mistake, beside a plain dictionary of standing trades.

For a long run: python -m tests.intake.trade_history FIRST_SEED HOW_MANY
"""

import datetime as dt
import random
import re
from collections import Counter
from dataclasses import dataclass, replace
from decimal import Decimal

import pytest

from marginbook import InputError, Ledger, Listing, Price, Trade
from tests.long_runs import folder_in_memory, run_seeds

DAYS = [dt.date(2025, 3, day) for day in (3, 4, 5)]
NEXT_DAY = dt.date(2025, 3, 6)
CODES = ["WHEAT-6.25", "RYE-6.25"]  # a point of each is worth 1 RUB
ACCOUNTS = ["A", "B", "C"]
PARTIES = {"buy": "buyer", "sell": "seller"}
COLUMNS = ["trade_id", "date", "instrument", "buyer", "seller", "account", "side", "quantity"]
COLUMNS += ["price", "action", "replaces"]
PRICES = {(day, code): 100 + 3 * day.day + len(code) for day in (*DAYS, NEXT_DAY) for code in CODES}
LISTINGS = [
    Listing(instrument=code, last_trading_day=dt.date(2025, 6, 19), tick=1, tick_value=1)
    for code in CODES
]


@dataclass
class Made:
    """An import, and what it did to the dictionary."""

    number: int
    before: dict
    after: dict
    rows: list
    again: object = None
    undoes: "Made | None" = None
    undone: bool = False


def key_of(row):
    return row.trade_id, row.date, row.instrument


def sides_of(row):
    """What a row says of each side that it names. The CCP's is None."""
    named = {row.side: row.account} if row.side else {"buy": row.buyer, "sell": row.seller}
    return {s: None if a == "CCP" else (a, row.quantity, row.price) for s, a in named.items() if a}


class History:
    STEPS = (
        *("book", "correct", "correct", "correct", "move", "move", "cancel", "cancel"),
        *("rebook", "rebook", "resend", "send_the_whole_story", "undo", "undo", "clear", "clear"),
        "reopen",
    )

    def __init__(self, seed, folder):
        self.random, self.folder = random.Random(seed), folder
        self.ledger = Ledger(folder / f"{seed}.db")
        self.standing = {}  # (id, day, instrument) -> {side: (account, quantity, price)}
        self.made, self.cancelled, self.told, self.taken = [], [], [], Counter()
        prices = [Price(date=d, instrument=c, settlement_price=p) for (d, c), p in PRICES.items()]
        self.ledger.record(LISTINGS + prices)

    def run(self, steps, choices=STEPS):
        with self.ledger:
            try:
                for step in ["book", "book", *self.random.choices(choices, k=steps)]:
                    self.told.append(step)
                    getattr(self, step)()
                    self.check_positions()
                self.check_that_the_next_day_clears()
            except BaseException as error:
                error.add_note("\n".join(map(str, self.told)))
                raise

    def book(self):
        choose = self.random.choice
        buyer, seller = self.random.sample([*ACCOUNTS, "CCP"], 2)
        parties = choose(
            [{"buyer": buyer, "seller": seller}] * 2
            + [{"account": choose(ACCOUNTS), "side": choose(list(PARTIES))}]
        )
        row = Trade(
            trade_id=self.new_id(),
            date=choose(DAYS),
            instrument=choose(CODES),
            quantity=choose([1, 2]),
            price=Decimal(choose([99, 100])),
            **parties,
        )
        self.send([row], self.having(row), amend=False)

    def correct(self):
        """Another party, quantity or price, with or without `replaces`."""
        if not (old := self.pick()) or self.is_split(old) or not (new := self.altered(old)):
            return
        way = self.random.choice(["plainly", "plainly", "own id", "new id"])
        if way == "plainly":
            self.insist(new, self.having(new))
        else:
            self.replace(old, replace(new, trade_id=self.new_id()) if way == "new id" else new)

    def move(self):
        """To another day, instrument or side."""
        if not (old := self.pick()):
            return
        other = {"buy": "sell", "sell": "buy"}.get(old.side)
        new = self.random.choice(
            [
                replace(old, date=self.other(DAYS, old.date)),
                replace(old, instrument=self.other(CODES, old.instrument)),
                replace(old, side=other, buyer=old.seller, seller=old.buyer),
            ]
        )
        if self.is_split(old):
            return
        if other and key_of(new) == key_of(old) and other in self.standing[key_of(old)]:
            return
        if other or key_of(new) != key_of(old):
            self.send_in_vain([new], amend=True)
        self.replace(old, new)

    def cancel(self):
        if old := self.pick():
            self.send([self.cancelling(old)], self.lacking(old))
            self.cancelled.append(old)

    def rebook(self):
        """A cancelled id, as it was or with one cell changed, in one file or in two."""
        if self.cancelled and self.random.random() < 0.5:
            old = self.cancelled.pop()
            if not any(key[0] == old.trade_id for key in self.standing) and self.is_last(old):
                new = self.random.choice([old, self.altered(old) or old])
                self.insist(new, self.having(new))
        elif (old := self.pick()) and not self.is_split(old) and (new := self.altered(old)):
            rows = [self.cancelling(old), new]
            if not self.was_sent(new):
                self.send(rows, self.lacking(old) | self.having(new), apart=True)

    def resend(self):
        """Any import that is in force, with the same command. Then its files have grown."""
        if repeatable := [made for made in self.made if made.again and not made.undone]:
            position = self.ledger.status().position
            again = self.random.choice(repeatable).again
            for summary in (again(), again(blank_lines=1)):
                assert (summary.new, summary.amended) == (0, 0)
                assert self.ledger.status().position == position

    def send_the_whole_story(self):
        """As a growing log would, with or without --amend."""
        if rows := self.story():
            position, amend = self.ledger.status().position, self.random.random() < 0.5
            summary = self.call([rows], amend, by_file=True)()
            assert (summary.duplicate, self.ledger.status().position) == (len(rows), position)

    def undo(self):
        if not (candidates := [made for made in self.made if not made.undone]):
            return
        target = self.random.choice([candidates[-1], self.random.choice(candidates)])
        in_the_way = [
            later.number
            for later in candidates
            if later.number > target.number
            and later.after.keys() & target.after.keys()
            and not (later.undoes and later.undoes.number > target.number)
        ]
        self.told.append(f"  undo {target.number}")
        if in_the_way:
            with pytest.raises(InputError) as refusal:
                self.ledger.undo(target.number, reason="a mistake")
            assert (
                sorted(int(fault.file.split()[1]) for fault in refusal.value.faults) == in_the_way
            )
            self.taken["refused undo"] += 1
            return
        which = "last" if target is self.made[-1] else target.number
        number = self.ledger.undo(which, reason="a mistake").number
        self.made.append(Made(number, target.after, target.before, [], undoes=target))
        self.apply(target.before)
        for made in self.made:
            made.undone = False
        for made in reversed(self.made):
            if made.undoes and not made.undone:
                made.undoes.undone = True
        self.taken["undo of an undo" if target.undoes else "undo"] += 1

    def clear(self):
        self.ledger.clear(self.random.choice(DAYS))

    def reopen(self):
        if through := self.ledger.status().cleared_through:
            day = self.random.choice([day for day in DAYS if day <= through])
            self.ledger.reopen(day, reason="cleared too early")
            assert (self.ledger.status().cleared_through or dt.date.min) < day
            self.taken["reopen"] += 1

    def check_positions(self):
        held = Counter()
        for (_, _, code), side, (account, quantity, _) in self.sides():
            held[account, code] += quantity if side == "buy" else -quantity
        for account, code in ((account, code) for account in ACCOUNTS for code in CODES):
            assert self.ledger.position(account, code) == held[account, code], (account, code)

    def check_that_the_next_day_clears(self):
        """Each account has then had just the money that its standing trades make."""
        last = Trade(
            trade_id="last",
            date=NEXT_DAY,
            instrument=CODES[0],
            buyer="A",
            seller="B",
            quantity=1,
            price=Decimal(100),
        )
        assert self.ledger.record_trade(last)
        self.apply(self.having(last))
        assert self.ledger.clear().cleared_through == NEXT_DAY
        self.check_positions()
        money = Counter()
        for key, side, (account, quantity, price) in self.sides():
            gain = (PRICES[NEXT_DAY, key[2]] - price) * quantity
            money[account] += gain if side == "buy" else -gain
        for row in self.ledger.report("balances"):
            money[row["account"]] -= row["balance"]
        assert not any(money[account] for account in ACCOUNTS)
        assert sides_in(self.ledger) == sorted(self.sides())
        if self.random.random() < 0.25:  # these two take as long as all the rest
            assert self.ledger.verify().problem is None
            self.check_the_story_in_one_import()

    def check_the_story_in_one_import(self):
        with Ledger(self.folder / "anew.db") as anew:
            anew.record(LISTINGS + self.story(), amend=True, reason="the whole story")
            assert sides_in(anew) == sorted(s for s in self.sides() if s[0][1] != NEXT_DAY)

    def sides(self):
        return [(key, *side) for key, trade in self.standing.items() for side in trade.items()]

    def pick(self):
        """A row that says how a trade, or one side of it, stands."""
        if not self.standing:
            return None
        key = self.random.choice(sorted(self.standing))
        trade, side = self.standing[key], self.random.choice(sorted(self.standing[key]))
        account, quantity, price = trade[side]
        row = Trade(trade_id=key[0], date=key[1], instrument=key[2], quantity=quantity, price=price)
        if len({held[1:] for held in trade.values()}) > 1 or self.random.random() < 0.35:
            return replace(row, account=account, side=side)
        return replace(row, **{p: trade[s][0] if s in trade else "CCP" for s, p in PARTIES.items()})

    def altered(self, row):
        column = self.random.choice(["quantity", "price", "buyer", "seller", "buyer", "seller"])
        values = {"quantity": [1, 2], "price": [Decimal(99), Decimal(100)]}.get(column)
        if not values and row.side:
            column, values = "account", ACCOUNTS
        new = replace(
            row, **{column: self.other(values or [*ACCOUNTS, "CCP"], getattr(row, column))}
        )
        held = [
            a for side, (a, *_) in self.standing.get(key_of(row), {}).items() if side != row.side
        ]
        # With `replaces`, a one-sided row of the other party would mean that party's side.
        return None if (new.buyer and new.buyer == new.seller) or new.account in held else new

    def other(self, values, value):
        return self.random.choice([each for each in values if each != value])

    def new_id(self):
        self.taken["ids"] += 1
        return str(self.taken["ids"])

    def cancelling(self, row):
        bare = {"quantity": None, "price": None, "buyer": None, "seller": None}
        return replace(row, action="cancel", **self.random.choice([{}, bare]))

    def having(self, row):
        trade = self.standing.get(key_of(row), {}) | sides_of(row)
        return {key_of(row): {side: held for side, held in trade.items() if held}}

    def lacking(self, row):
        trade = self.standing[key_of(row)]
        return {key_of(row): {side: trade[side] for side in trade if side not in sides_of(row)}}

    def story(self):
        """The rows of the imports that are in force."""
        return [row for made in self.made if not made.undone for row in made.rows]

    def was_sent(self, row):
        """Whether each of the row's accounts has had that side of it."""
        sent = {s for r in self.story() if key_of(r) == key_of(row) for s in sides_of(r).items()}
        return all(side in sent for side in sides_of(row).items() if side[1])

    def is_split(self, row):
        """One side has moved without the other, so a correction of it could mean either."""
        return sum(key[0] == row.trade_id for key in self.standing) > 1

    def is_last(self, row):
        """No correction has given its trade another id."""
        return not any(r.replaces == row.trade_id != r.trade_id for r in self.story())

    def replace(self, old, new):
        after = self.lacking(old)
        kept = after.get(key_of(new), self.standing.get(key_of(new), {}))
        after[key_of(new)] = {side: held for side, held in (kept | sides_of(new)).items() if held}
        self.send([replace(new, replaces=old.trade_id)], after)

    def insist(self, row, after):
        """A row that repeats a withdrawn trade is not booked. Its warning's remedy must book it."""
        summary = self.call([[row]], True, by_file=False)(dry_run=True)
        if summary.duplicate:
            column, value = re.findall(r"give it `(\w+)` = (\w+)", summary.warnings[0])[-1]
            assert self.was_sent(row)
            self.send_in_vain([row], amend=True)
            row = replace(row, **{column: value})
            self.taken[f"remedy {column}"] += 1
        self.send([row], after)

    def send_in_vain(self, rows, amend):
        """It must be refused, or be told as not booked."""
        position = self.ledger.status().position
        self.told += [f"  in vain: {spelled(row)}" for row in rows]
        try:
            assert self.call([rows], amend, self.random.random() < 0.5)().warnings
        except InputError:
            self.taken["refused row"] += 1
        assert self.ledger.status().position == position

    def send(self, rows, after, amend=True, apart=False):
        status, by_file = self.ledger.status(), self.random.random() < 0.5
        late = rows[0].date <= (status.cleared_through or dt.date.min)
        needs_amendment = late or rows[0].action == "cancel"
        if needs_amendment and self.random.random() < 0.25:
            self.send_in_vain(rows, amend=False)
        files = (
            [[row] for row in rows] if apart and by_file and self.random.random() < 0.5 else [rows]
        )
        call = self.call(self.random.sample(files, len(files)), amend or late, by_file)
        self.told += [f"  import {status.position + 1}: {spelled(row)}" for row in rows]
        if amend or late or by_file:
            assert call().duplicate == 0
        else:
            assert self.ledger.record_trade(rows[0])
            assert not self.ledger.record_trade(rows[0])
        before = {key: self.standing.get(key, {}) for key in after}
        self.made.append(Made(status.position + 1, before, after, rows, call if by_file else None))
        self.apply(after)
        self.taken["rows"] += len(rows)

    def call(self, files, amend, by_file):
        options = {"amend": True, "reason": "a correction"} if amend else {}
        if not by_file:
            return lambda **more: self.ledger.record(files[0], **options, **more)
        texts = {}
        for rows in files:
            self.taken["files"] += 1
            path = self.folder / f"{self.taken['files']:03}.csv"
            texts[path] = "\n".join([",".join(COLUMNS), *map(spelled, rows)]) + "\n"

        def imported(blank_lines=0):
            for path, text in texts.items():
                path.write_text(text + "\n" * blank_lines)
            return self.ledger.import_files(*texts, **options)

        return imported

    def apply(self, trades):
        self.standing = {key: trade for key, trade in (self.standing | trades).items() if trade}


def sides_in(ledger):
    return sorted(
        ((r["trade_id"], r["date"], r["instrument"]), side, (r[party], r["quantity"], r["price"]))
        for r in ledger.report("trades")
        for side, party in PARTIES.items()
        if r[party] in ACCOUNTS
    )


def spelled(row):
    return ",".join(str(getattr(row, column) or "") for column in COLUMNS)


def run(seed, steps=8, choices=History.STEPS):
    """How often each notable thing happened."""
    with folder_in_memory() as folder:
        history = History(seed, folder)
        history.run(steps, choices)
    return history.taken


if __name__ == "__main__":
    run_seeds(run, "the dictionary")

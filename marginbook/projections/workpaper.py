"""An auditor's workbook: a sample of VM figures, each worked in the spreadsheet's own formulas."""

import hashlib
import heapq
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from typing import Any, BinaryIO, NamedTuple

from marginbook.domain.basics.errors import UsageError
from marginbook.domain.basics.money import from_hundredths
from marginbook.domain.instruments.futures.marks import Mark
from marginbook.domain.instruments.futures.settlement import previous_price
from marginbook.domain.instruments.futures.vm import Valuation
from marginbook.projections.explanations.explanation import Source
from marginbook.projections.explanations.holding import Line, account_trades, day_lines, mark_of
from marginbook.projections.explanations.parts import sources, trade_source
from marginbook.projections.output.formats import (
    XLSX_FORMATS,
    XLSX_ROWS,
    Cell,
    streamed_workbook,
    xlsx_cell,
)
from marginbook.projections.reports.futures import VMFigure, vm_of
from marginbook.projections.view import View

SAMPLE_SIZE = 60
_SPREADSHEET = Context(prec=15)  # it holds no more digits
_MOST_PLACES = 8
_ABOUT = """Workpaper for the variation margin (VM) from {start} to {end}
Sample has up to {size} of the period's VM figures that are not zero, with their prices and terms.
Lines has what each figure is made of: the carried position, and each trade, transfer and exercise.
The figures are those with the lowest SHA-256 of "seed date account instrument", joined by spaces.
The seed is the hash of the log's last event: {seed}
P is the settlement price, P0 the price that a line starts from, R the tick, and W the tick's value.
F and D are a perpetual's funding and dividend. A cap bounds one contract's VM on its last day.
The columns formula and rounding are labels: they say which formula is written in Lines.
An inner ROUND only removes the noise of a spreadsheet's binary arithmetic, past its 15 digits.
Where one contract's value needs more digits than that, the sheet may be a hundredth off.
No result is stored here, so let the spreadsheet calculate. Figures that differ:"""
# Each title, with its column's width and format. The formulas rely on this order.
_MONEY, _ANY = (16, XLSX_FORMATS["money"]), (12, "General")
_NAME, _TEXT = (18, XLSX_FORMATS["text"]), (60, XLSX_FORMATS["text"])
_SAMPLE = {"figure": _ANY, "date": (12, XLSX_FORMATS["date"]), "account": _NAME}
_SAMPLE |= {"instrument": _NAME, "currency": _ANY, "ledger's VM": _MONEY, "recomputed VM": _MONEY}
_SAMPLE |= {"difference": _MONEY, "P": _ANY, "R": _ANY, "tick value": _ANY, "rate": _ANY, "W": _ANY}
_SAMPLE |= {"F": _ANY, "D": _ANY, "cap": _ANY, "formula": _NAME, "rounding": _ANY}
_SAMPLE |= {"source of P": _TEXT, "source of W": _TEXT}
_LINES = {"figure": _ANY, "line": _NAME, "id": _NAME, "quantity": _ANY, "P0": _ANY}
_LINES |= {"VM of one": _MONEY, "VM": _MONEY, "file": _NAME, "row": _ANY, "event": _ANY}
_LINES |= {"file's SHA-256": _TEXT}


class Formula(NamedTuple):
    """Only these become formulas. Any text, whatever it begins with, stays text."""

    text: str


class _Sheet:
    def __init__(self, workbook: Any, name: str, columns: dict[str, tuple[int, str]]) -> None:
        self._sheet, self.next_row = workbook.add_worksheet(name), 2
        self._styles = [workbook.add_format({"num_format": look}) for _, look in columns.values()]
        for index, (width, _) in enumerate(columns.values()):
            self._sheet.set_column(index, index, width)
        self._sheet.write_row(0, 0, columns, workbook.add_format({"bold": True, "bottom": 1}))
        self._sheet.freeze_panes(1, 0)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def add(self, cells: Sequence[Cell | Formula]) -> None:
        row = self.next_row - 1
        if row > XLSX_ROWS:
            problem = "The sampled figures have more trades than a sheet has rows."
            raise UsageError(f"{problem} Take a shorter period.", argument="start")
        for column, cell in enumerate(cells):
            if isinstance(cell, Formula):
                # A stored 0 would pass for "no difference" in a viewer that does not calculate.
                self._sheet.write_formula(row, column, f"={cell.text}", self._styles[column], "")
            else:
                shown = _SPREADSHEET.plus(cell) if isinstance(cell, Decimal) else cell
                xlsx_cell(self._sheet, row, column, shown, self._styles[column])
        self.next_row += 1


def write_workpaper(file: BinaryIO, view: View, seed: str) -> None:
    with streamed_workbook(file) as workbook:
        about = workbook.add_worksheet("About")
        about.set_column(0, 0, 110)
        about.fit_to_pages(1, 0)
        text = _ABOUT.format(start=view.start, end=view.end, size=SAMPLE_SIZE, seed=seed)
        about.write_column(0, 0, paragraphs := text.splitlines())
        differing = f"=SUMPRODUCT(--(Sample!H2:H{SAMPLE_SIZE + 1}<>0))"
        look = workbook.add_format({"bold": True, "align": "left"})
        about.write_formula(len(paragraphs), 0, differing, look, "")
        sample, lines = _Sheet(workbook, "Sample", _SAMPLE), _Sheet(workbook, "Lines", _LINES)
        for figure in _sample(view, seed):
            _work(view, figure, sample, lines)


def _sample(view: View, seed: str) -> list[VMFigure]:
    def draw(figure: VMFigure) -> bytes:
        text = f"{seed} {figure.date} {figure.account} {figure.instrument}"
        return hashlib.sha256(text.encode()).digest()

    figures = (figure for seal in view.days() for figure in vm_of(view, seal) if figure.hundredths)
    return sorted(heapq.nsmallest(SAMPLE_SIZE, figures, key=draw))


def _work(view: View, figure: VMFigure, sample: _Sheet, lines: _Sheet) -> None:
    day, account, code = figure[:3]
    seal, at, first = view.clearing.days[day], sample.next_row, lines.next_row
    market, mark = view.market_at(seal), mark_of(view, seal, code)
    assert mark
    for line in day_lines(view, seal, account, code, account_trades(market, day, code, account)):
        if line.trade:
            what, name = "trade", line.trade["trade_id"]
            found: Sequence[Source] = [trade_source(view, day, line.trade)]
        elif change := line.change:
            what, name = change.kind, change.transfer.transfer_id if change.transfer else None
            found = sources(filter(None, [change.cause]))
        else:
            what, name, found = "carried", None, sources(previous_price(market, code, day).inputs)
        row = lines.next_row
        one = _vm_of_one(mark.valuation, line, f"E{row}", at) if line.takes_vm else "0"
        cells = at - 1, what, name, line.quantity, line.opening
        origin = (found[0].file, found[0].row, found[0].event, found[0].sha256) if found else ()
        lines.add([*cells, Formula(one), Formula(f"D{row}*F{row}"), *origin])
    total = Formula(f"SUM(Lines!G{first}:G{lines.next_row - 1})")
    vm = from_hundredths(figure.hundredths), total, Formula(f"ROUND(F{at}-G{at},2)")
    sample.add([at - 1, day, account, code, figure.currency, *vm, *_terms(mark, at)])


def _terms(mark: Mark, at: int) -> Iterable[Cell | Formula]:
    """The columns from P on."""
    valuation, rate = mark.valuation, mark.rate or Decimal(1)
    yield from (valuation.price, valuation.tick, valuation.tick_value / rate, rate)
    yield Formula(f"K{at}*L{at}")
    yield from (valuation.funding, valuation.dividend, valuation.cap)
    yield from (valuation.formula, valuation.rounding)
    for figure in (mark.settlement.price, mark.tick_value):
        yield "; ".join(map(str, sources(figure.inputs))) or figure.steps[-1]


def _vm_of_one(valuation: Valuation, line: Line, p0: str, at: int) -> str:
    """`at` is the figure's row on the sheet Sample."""
    p, r, w, f, d, cap = (f"Sample!{column}{at}" for column in "IJMNOP")
    size = (
        max(map(abs, (valuation.price, line.opening or Decimal(0))))
        * valuation.tick_value
        / valuation.tick
    )
    places = max(min(_SPREADSHEET.prec - len(str(int(size))), _MOST_PLACES), 3)

    def money(amount: str) -> str:
        return _money(amount, valuation.rounding, places)

    if valuation.formula == "rounded-values":
        k = f"ROUND(ROUND({w}/{r},10),5)"
        vm = f"{money(f'{p}*{k}')}-{money(f'{p0}*{k}')}"
    else:
        change = f"{p}-{p0}"
        if valuation.formula == "perpetual":
            change += f"-{f}+{d}" if line.carried else f"-{f}"
        vm = money(f"({change})*{w}/{r}")
    return vm if valuation.cap is None else f"MAX(-{cap},MIN({cap},{vm}))"


def _money(amount: str, rounding: str, places: int) -> str:
    """Round(amount, 2), in the contract's way. Past `places`, the amount has only noise."""
    up, down = (f"{function}(ROUND({amount},{places}),2)" for function in ("ROUND", "ROUNDDOWN"))
    to_even = f"IF(MOD(ROUND(ABS({amount})*100,{places - 2}),2)=0.5,{down},{up})"
    return {"half-up": up, "down": down, "half-even": to_even}[rounding]

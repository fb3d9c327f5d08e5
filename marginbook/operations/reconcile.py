"""Reading a clearing house's statement, to compare it with the ledger."""

from collections.abc import Callable

from marginbook.domain.basics.errors import Fault, RuleError
from marginbook.domain.basics.faults import Faults
from marginbook.domain.facts import StatementLine
from marginbook.domain.log.fact_sheet import Key
from marginbook.infrastructure.readers import Table
from marginbook.operations.intake.checking.facts import typed_rows
from marginbook.operations.names import Names
from marginbook.projections.view import View


def read_statement(
    view: View, read: Callable[[Faults], list[Table]], name: str
) -> list[StatementLine]:
    faults, names = Faults(), Names(view.market)
    lines: dict[Key, tuple[StatementLine, int]] = {}
    for table in read(faults):
        if table.kind is not StatementLine:
            remedy = "Give a table with the columns date, account, instrument, position and vm"
            faults.add(
                Fault(
                    file=table.file, problem=f"it is a table of {table.kind.TABLE}", remedy=remedy
                )
            )
            continue
        for row in typed_rows(table, faults):
            text = row.cells["instrument"]
            try:
                if row.cancels:
                    raise RuleError("a statement cancels nothing", "Remove the row", "action")
                # An instrument that the ledger does not know is a break, not a fault.
                row.cells["instrument"] = names.find(text, row.cells["date"]) or text
                line = StatementLine(**row.cells)
                if line.key in lines:
                    problem = (
                        f"row {lines[line.key][1]} is for the same day, account and instrument"
                    )
                    raise RuleError(problem, "Give one row for each", "instrument")
                lines[line.key] = line, row.row
            except RuleError as error:
                faults.add(error.at(table.file, row.row, text))
    if not lines and not faults.count:
        faults.add(Fault(file=name, problem="it has no rows", remedy="Check the file"))
    faults.raise_any()
    return [line for line, _ in lines.values()]

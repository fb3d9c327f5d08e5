"""The money that an amendment would move, for a dry run."""

from marginbook.application.intake.state import Intake
from marginbook.domain.basics.errors import AmountTooLargeError, Fault, MissingDataError
from marginbook.projections.output.report import Report


def rehearsed_money(intake: Intake) -> Report | None:
    """The money, found by restating the days. So the caller must roll its transaction back."""
    from marginbook.application.clearing.money import restatement_money

    try:
        return restatement_money(intake.journal)
    except MissingDataError as error:
        lacking = "; ".join(missing.what for missing in error.missing)
        day, problem, remedy = error.day, f"it would lack {lacking}", "Import that too"
    except AmountTooLargeError as error:
        day, problem, remedy = error.day, "its amounts would be too large", "Check the figures"
    problem = f"the money is not shown, since {problem}"
    warning = Fault(file=f"The restatement of {day}", problem=problem, remedy=remedy)
    intake.faults.warnings.add("no restatement", warning)
    return None

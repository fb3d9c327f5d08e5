"""What must hold between the rows of haircuts."""

import datetime as dt
from collections.abc import Iterator

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.facts import Haircut
from marginbook.domain.log.fact_sheet import Sourced
from marginbook.domain.margin.collateral import haircuts_on
from marginbook.domain.market.market import Market


def chain_faults(market: Market) -> Iterator[tuple[Sourced[Haircut], RuleError]]:
    """A currency with a haircut has no call, so whatever counted toward it would be lost."""
    seen = set()
    for day in sorted({row.fact.from_ or dt.date.min for row in market.all(Haircut)}):
        haircuts = haircuts_on(market, day)
        for row in haircuts.values():
            currency, against = row.fact.currency, row.fact.against
            if against == currency or against not in haircuts or row.fact in seen:
                continue
            seen.add(row.fact)
            when = f"from {day}, " if day > dt.date.min else ""
            problem = f"{when}{against} itself counts toward {haircuts[against].fact.against}"
            remedy = f"Set {currency} against a currency that has no haircut, or cancel one row"
            yield row, RuleError(problem, remedy, "against")

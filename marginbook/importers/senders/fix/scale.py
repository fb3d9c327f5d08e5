"""A profile's `[scale]`, applied to the tags, so that all that follows from them is scaled too."""

from contextlib import suppress
from decimal import Context, Decimal

from marginbook.domain.basics.errors import RuleError
from marginbook.domain.basics.money import plain
from marginbook.domain.facts import Trade, cells
from marginbook.importers.senders.fix import tags as tag
from marginbook.importers.senders.fix.tags import Fields
from marginbook.importers.source import Source
from marginbook.importers.table import Table

_TAGS = {
    "price": (tag.LAST_PX, tag.LEG_LAST_PX, tag.LEG_PRICE),
    "quantity": (
        *(tag.LAST_QTY, tag.SIDE_LAST_QTY, tag.ALLOC_QTY),
        *(tag.ORDER_QTY, tag.LEG_QTY, tag.LEG_LAST_QTY),
    ),
    "fee": (tag.COMMISSION, tag.MISC_FEE_AMT, tag.COMMISSION_AMOUNT),
    "amount": (tag.GROSS_TRADE_AMT, tag.SETTL_CURR_AMT),
}
_EXACT = Context(prec=80)


def adopt_profile(source: Source, table: Table) -> dict[int, Decimal]:
    """The factor for each tag. A profile is applied whole or not at all."""
    profile = source.options.sender
    if not (profile and profile.kind is Trade and profile.scale):
        return {}
    titles = profile.columns or profile.recognised_by or profile.rules or profile.harmless
    spellings = profile.words or profile.rewrite or profile.fractions
    if titles or spellings or profile.date_order or profile.decimal:
        table.notices.append(
            f"The profile {profile.name} describes a table, so it is not used here"
        )
        return {}
    unfit = [f"scale.{name}" for name in profile.scale if name not in _TAGS]
    unfit += [f"set.{name}" for name in profile.values]
    others = {"also": profile.also, "time_zone": profile.time_zone not in (None, "UTC")}
    if unfit := unfit + [key for key, given in others.items() if given]:
        problem = f"it is read without the profile {profile.name}: a FIX log takes no {unfit[0]}"
        remedy = "Remove that key, or import the log apart from the tables that the profile is for"
        source.faults.guess("FIX: profile", source.fault(problem, remedy))
        return {}
    table.form += f", profile {profile.name}"
    table.profile, table.profile_sha256 = profile.name, profile.sha256
    return {number: factor for name, factor in profile.scale.items() for number in _TAGS[name]}


def scaled(fields: Fields, factors: dict[int, Decimal]) -> Fields:
    return [(n, _times(text, factors[n]) if n in factors else text) for n, text in fields]


def _times(text: str, factor: Decimal) -> str:
    """What is no number is left, to be refused where it is needed."""
    with suppress(RuleError):
        return plain(_EXACT.multiply(cells.number(text.strip()), factor))
    return text

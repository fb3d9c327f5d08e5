"""The working of a requirement, leg by leg, and of an excess, rate by rate."""

from collections.abc import Iterator

from marginbook.domain.basics.money import ZERO, from_hundredths, plain
from marginbook.domain.log.events import Seal
from marginbook.domain.margin.collateral import Pledge, covers_of
from marginbook.domain.margin.legs import Held, Leg, gross, paired
from marginbook.domain.margin.requirement import Requirement, requirements_of
from marginbook.domain.market.account_tree import accounts_on
from marginbook.domain.postings import TRADING
from marginbook.projections.explanations.explanation import Section
from marginbook.projections.explanations.parts import addition, sources
from marginbook.projections.reports.futures import positions_after
from marginbook.projections.reports.registers import balances_after
from marginbook.projections.view import View


def requirement_sections(view: View, seal: Seal, currency: str | None = None) -> Iterator[Section]:
    """Those of the view's account, in one currency or in all."""
    assert view.account
    market, day = view.market_at(seal), seal.event.day
    positions = {held.instrument: held.position for held in positions_after(view, seal)}
    factor = accounts_on(market, day).giver(view.account, "margin_factor")
    for its_currency, required in sorted(
        requirements_of(market, day, view.account, positions).items()
    ):
        if currency not in (None, its_currency) or not (currency or _is_set(required)):
            continue
        yield from map(_leg_section, required.legs)
        base = required.summed
        if len(required.legs) > 1:
            legs = [ZERO + leg.amount for leg in required.legs]
            yield Section(f"Sum of the legs in {its_currency}", (addition(legs),))
        if required.stated:
            base = required.stated.fact.required_margin
            step = f"{base:.2f} replaces the contracts' sum, {required.summed:.2f}, for the day"
            yield Section("The clearing house's requirement", (step,), sources([required.stated]))
        if factor:
            times = factor.fact.margin_factor
            steps = (
                f"the requirement is multiplied by {times}, and rounded",
                f"Round({base:.2f} × {times}, 2) = {required.amount}",
            )
            yield Section("Margin factor", steps, sources([factor]))


def _is_set(required: Requirement) -> bool:
    held = (each for leg in required.legs for each in (*leg.longs, *leg.shorts))
    return bool(required.stated) or any(each.charge.margin for each in held)


def _leg_section(leg: Leg) -> Section:
    held = [*leg.longs, *leg.shorts]
    margins = [(charge.code, charge.margin) for charge, _ in held]
    inputs = [row for _, margin in margins if margin for row in margin.inputs]
    if leg.offset is None:
        ((charge, contracts),) = held
        title = f"Requirement for {charge.code}"
        if charge.margin is None:
            return Section(title, ("no initial margin is set",))
        step = f"|{-contracts if leg.shorts else contracts}| × {charge.each} = {leg.amount:.2f}"
        return Section(title, (*charge.margin.steps, step), sources(inputs))

    steps = [
        f"{code}: {step}"
        for code, margin in margins
        for step in (margin.steps if margin else ["no initial margin is set"])
    ]
    steps += [f"longs: {_side(leg.longs)}", f"shorts: {_side(leg.shorts)}"]
    if (spread := leg.offset.fact.spread_margin) is None:
        steps.append(f"they offset, so only the greater is required: {leg.amount:.2f}")
    else:
        pairs, unpaired = paired(leg.longs, leg.shorts)
        steps += [
            f"pairs, at the spread margin: {pairs} × {spread:.2f} = {pairs * spread:.2f}",
            f"unpaired, the dearest of their side: {_side(unpaired)}",
            f"{pairs * spread:.2f} + {gross(unpaired):.2f} = {leg.amount:.2f}",
        ]
    title = f"Requirement for the product {leg.offset.fact.product}"
    return Section(title, tuple(steps), sources([*inputs, leg.offset]))


def _side(side: list[Held]) -> str:
    terms = (f"{contracts} {charge.code} × {charge.each}" for charge, contracts in side)
    return f"{' + '.join(terms)} = {gross(side):.2f}" if side else "none"


def excess_sections(view: View, seal: Seal) -> Iterator[Section]:
    """Where the view's account has no money with a haircut, its trading register says it all."""
    rows = (row for row in balances_after(view, seal) if row.register == TRADING)
    trading = {row.currency: from_hundredths(row.hundredths) for row in rows}
    for currency, cover in sorted(covers_of(view.market_at(seal), seal.event.day, trading).items()):
        if cover.pledges:
            yield from map(_pledge_section, cover.pledges)
            amounts = [cover.trading, *(pledge.worth for pledge in cover.pledges)]
            step = f"the trading register and the collateral: {addition(amounts)}"
            yield Section(f"Excess in {currency}: {cover.excess}", (step,))


def _pledge_section(pledge: Pledge) -> Section:
    haircut, sign = pledge.haircut.fact, "+" if pledge.balance < 0 else "−"
    step = (
        f"Round({pledge.balance} × {plain(pledge.rate.value)} × "
        f"(1 {sign} {plain(haircut.haircut)}/100), 2) = {pledge.worth}"
    )
    title = f"Collateral in {haircut.currency}: {pledge.worth} {haircut.against}"
    rows = sources([*pledge.rate.inputs, pledge.haircut])
    return Section(title, (*pledge.rate.steps, step), rows)

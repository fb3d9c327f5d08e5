"""Which way a row of cash moves its money."""

from marginbook.importers import guessing
from marginbook.importers.chunk import Chunk
from marginbook.importers.plain_values import is_negative, is_zero, text, unsigned
from marginbook.importers.spellings.titles import title_key
from marginbook.importers.vocabulary import anywhere, phrase, words

_REMEDY = 'Say what it means in a --profile: under [words.direction], give it "in" or "out"'


def sign_amounts(chunk: Chunk) -> None:
    _from_two_columns(chunk)
    in_action = chunk.where("action", guessing.direction_of)
    chunk.put(in_action & ~chunk.has("direction"), direction=text("action"))
    chunk.put(in_action, action=None)
    if "settles" in chunk:
        problem = "it differs from the date, on which the amount is booked"
        remedy = "In a --profile, make it the date if the money counts from it, or call it harmless"
        chunk.guess(text("settles") != text("date"), "settles", problem, remedy)
    if "amount" in chunk:
        has_signs = any(map(is_negative, chunk.distinct("amount")))
        guessing.check_cash(chunk, has_signs)
        if "direction" in chunk:
            _by_direction(chunk, has_signs)


def _by_direction(chunk: Chunk, has_signs: bool) -> None:
    title = title_key(chunk.title("direction"))
    ways = {cell: guessing.direction_of(cell) for cell in chunk.distinct("direction")}
    if "+" in ways or title in words("title_keys.sign"):
        ways |= {"+": "in", "-": "out", "−": "out"}
    comes_in = chunk.where("direction", lambda cell: ways[cell] == "in")
    goes_out = chunk.where("direction", lambda cell: ways[cell] == "out")
    chunk.note_unknown_words(chunk.where("direction", lambda cell: not ways[cell]), "direction")
    is_positive = chunk.where("amount", lambda cell: not (cell.startswith("-") or is_zero(cell)))
    contradicts = comes_in & chunk.where("amount", is_negative)
    problem = "the amount is negative, but by this word the money comes in"
    chunk.refuse(contradicts, "direction", problem, "Correct one of them")
    is_void = chunk.where("direction", phrase("status.void").finds)
    chunk.refuse(is_void, "direction", "by this word the row may not stand", _REMEDY)
    needs_minus = goes_out & is_positive
    if has_signs:
        problem = (
            "other amounts have a minus sign and this one has none, but it is booked as going out"
        )
        chunk.warn(needs_minus, "direction", problem, "Check its sign")
    if not has_signs or chunk.frame.filter(needs_minus).height:
        unknown = is_positive & ~(comes_in | goes_out)
        if chunk.header.declared.rules and not chunk.header.has_any("direction"):
            unknown &= chunk.has("direction")  # a row that no rule speaks of stays as it is
        problem = "neither this word nor the amount's sign shows which way the money goes"
        outgoing = anywhere("cash.costs", "cash.hints_out", "status.unsure", "status.void")
        may_go_out = chunk.where("direction", outgoing.finds)
        refused = unknown if "out" in ways.values() else unknown & may_go_out
        chunk.refuse(refused, "direction", problem, _REMEDY)
        # A type such as "Wire" throughout says how the money came, not which way.
        if len(ways) > 1 or title not in words("title_keys.payment_type"):
            problem += ", and it is booked as a deposit"
            chunk.warn(unknown & chunk.has("direction"), "direction", problem, _REMEDY)
    chunk.put(needs_minus, amount="-" + unsigned("amount"))


def _from_two_columns(chunk: Chunk) -> None:
    """Beside an amount, a credit and a debit only give its direction."""
    given = {name: chunk.has_figure(name) for name in ("credit", "debit")}
    problem, remedy = "the row has both a credit and a debit", "Give each in a row of its own"
    chunk.refuse(given["credit"] & given["debit"], "debit", problem, remedy)
    for name, way in (("credit", "in"), ("debit", "out")):
        chunk.put(given[name] & ~chunk.has("amount"), amount=text(name))
        chunk.put(given[name] & ~chunk.has("direction"), direction=way)

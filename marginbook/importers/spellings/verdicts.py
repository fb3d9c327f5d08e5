"""Words that say whether a row happened, and which way its money went.

Each pattern is written so that both Python and polars can use it.
"""

import re


def whole(pattern: str) -> str:
    return rf"(?i)^\s*(?:{pattern})[.!\s]*$"


def anywhere(pattern: str) -> str:
    return rf"(?i)\b(?:{pattern})\b"


VOID = (
    r"canc|cancel|cancell?ed|cancell?ation|cxl|cxld|reject|rejected|bust|busted|broken|void|voided|"
    r"deleted|declined|annulled|revoked|unfilled|not (?:filled|executed)|отмен\w+|аннул\w+|"
    r"отклон[её]н(?:[аоы]|н\w+)?|отверг\w+|отказ(?:ано?)?|снят(?:[аоы]|ые|ая)?|"
    r"удал[её]н(?:[аоы]|н\w+)?|отозван\w*|расторгн\w+|скас\w+|анульов\w+|відмін(?:а|ен\w+)|"
    r"відхилен[аоі]|знят[аоі]|видален\w+"
)
# The row may be void, or stand in part, or undo another.
PARTIAL = (
    r"part(?:ial(?:ly)?|ly)?[ _]?(?:fill(?:ed)?|executed)|частично \w+|\w+ частично|частково \w+"
)
REVERSED = r"reversed|reversal|storno|сторно|сторнир\w+"
UNSURE = (
    rf"{PARTIAL}|{REVERSED}|failed|не ?исполнен\w*|не ?виконан\w*|не ?выполнен\w*|"
    r"не ?проведен\w*"
)
# A trade stands whether or not these later steps are done.
UNSETTLED = (
    r"(?:not(?: yet)?|un|pending|awaiting|to be|(?:еще |ще )?не|ожида\w+|очіку\w+)[ -]?"
    r"(?:settled|settlement|cleared|clearing|allocated|allocation|paid|invoiced|рассчитан\w*|"
    r"расч[её]т\w*|клиринг\w*|оплачен\w*|розрахов\w+|розрахунк\w+)|"
    r"(?:settlement|clearing|allocation) pending|partially (?:settled|allocated)|"
    r"частично рассчитан\w*"
)
# It has not happened, or not yet.
WAITING = (
    r"pending|working|submitted|presubmitted|queued|placed|partial|expired|withdrawn|suspended|"
    r"inactive|draft|processing|in progress|on hold|unconfirmed|unmatched|returned|refused|error|"
    r"not|активна|выставлена|ожида\w+|в обработке|в работе|истек\w*|черновик|ошибка|частично|"
    r"очіку\w+|в обробці|помилка|частково|не"
)
DONE = (
    r"(?:fully |полностью |повністю )?(?:fill|filled|executed|done|complete|completed|confirmed|"
    r"matched|settled|cleared|booked|posted|processed|traded|trade|closed|allocated|affirmed|"
    r"approved|verified|valid|success|successful|ok|paid|received|final|исполнен[аоы]?|"
    r"выполнен[аоы]?|заключен[аоы]?|проведен[аоы]?|подтвержден[аоы]?|рассчитан[аоы]?|"
    r"завершен[аоы]?|обработан[аоы]?|успешно|виконан[аоі]|укладен[аоі]|підтверджен[аоі]|"
    r"успішно|amended|corrected|modified|изменена|исправлена)(?: полностью| повністю)?"
)
# A trade that stands, in a list of trades; one that is not filled yet, in a list of orders.
LIVE = r"new|open|active|accepted|live|новая|нова|принят[ао]?|открыта|прийнят[ао]"
# Orders that are cancelled if they cannot be filled. Such words say nothing of a trade.
ORDER_TERMS = r"(?i)\b(?:or|till?|until|и|или)[ _-]+(?:cancel|отмен|снят|отклон)"

# These begin a phrase: "Withdrawal to the bank".
MONEY_IN = (
    r"deposit(?:s|ed)?|incoming|inflow|top.?up|зачислени[ея]|зачислено|ввод|пополнени[ея]|"
    r"поступлени[ея]|внесение|взнос|зарахування|поповнення|надходження|внесення|внесок"
)
MONEY_OUT = (
    r"withdraw(?:als?|n)?|outgoing|outflow|списани[ея]|списано|выводы?|сняти[ея]|списання|"
    r"виведення|вивід|зняття"
)
# These count only on their own: a debit card brings money in.
BARE_IN = r"credit|cr|in|crdt|dep|приход|кредит|кт"
BARE_OUT = r"debit|dr|out|wdl|wd|dbit|расход|дебет|дт|видаток"
# Money that may well go out. A bare D is a deposit to some, and a debit to others.
COSTS = (
    r"^[dcwдк]$|fees?|commission|charge|tax|payment|payout|комисси\w+|сбор|налог|оплата|выплата|"
    r"удержание|со сч[её]та|комісі\w+|збір|податок|виплата|з рахунк[уа]"
)
# These only hint at a direction: a payment may as well be received.
HINTS_IN = (
    rf"{MONEY_IN}|receipts?|received|funding|subscription|contribution|pay.?in|inbound|inward|"
    r"получен\w+|приход|отриман\w+|einzahlung|gutschrift|dépôt|dep[oó]sito|versement|wpłata"
)
HINTS_OUT = (
    rf"{MONEY_OUT}|fees?|commissions?|charges?|tax(?:es)?|pay(?:ment|.?out)s?|paid|sent|"
    r"disburs\w+|redemption|repayment|withh[eo]ld\w*|deduct\w+|penalty|outbound|outward|debited|"
    r"(?:transfer|wire|remittance|returned|refund) (?:to|out)|комисси\w+|сборы?|налог\w*|ндфл|"
    r"[оу]плата|выплат\w+|выдача|удержан\w+|выбыти[ея]|перечислени[ея]|штраф|изъятие|отзыв|"
    r"расход\w*|возврат(?: \w+){0,2} клиенту|перевод (?:на|в)|комісі\w+|збір|податок|виплат\w+|"
    r"сплата|утриман\w+|перерахування|вибуття|auszahlung|abhebung|belastung|lastschrift|gebühr|"
    r"retrait|retir(?:o|ada)|saque|resgate|prelievo|wypłata"
)
GIVEN_BACK = r"refund\w*|return(?:ed)?|rebate|возврат\w*|повернення"
SHORT = r"short|sell|sold|s|шорт|коротк\w+|продажа?"


def spaced(name: str) -> str:
    """The words of "CancelFlag" or "cancelled_trades"."""
    return re.sub("([a-z])([A-Z])|_", r"\1 \2", name)


def said(pattern: str) -> str:
    """A cell that says this of its row and little else: "Trade cancelled by the exchange"."""
    subject = r"(?:trade|deal|order|fill|cash|funds|сделка|заявка|операция|угода|операція)\s+"
    agent = r"(?:\s+(?:by\s.*|trade|deal|order|сделк[аи]|угод[аи]|\w+(?:ом|ем|ей|ою|ой)))?"
    detail = r"(?:\s*[(:–—].*|\s+-.*|\s+(?:(?:on|at|от)\s+)?[0-9][-0-9.:/ ]+)?"
    return whole(rf"(?:{subject})?(?:{pattern}){agent}{detail}")


def way_of(words: str) -> str | None:
    """Whether money comes "in" or goes "out". Not if later words unsettle the first."""
    if re.search(anywhere(f"{VOID}|{UNSURE}|{GIVEN_BACK}"), words):
        return None
    start = r"(?i)^\s*(?:(?:cash|funds?|wire|transfer|bank)[ _])?(?:(?:{})\b|(?:{})[.\s]*$)"
    if re.search(start.format(MONEY_OUT, BARE_OUT), words):
        return "out"
    is_in = re.search(start.format(MONEY_IN, BARE_IN), words)
    return "in" if is_in and not re.search(anywhere(f"{COSTS}|{MONEY_OUT}"), words) else None

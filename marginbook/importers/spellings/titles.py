"""The titles that columns go by, in English, Russian and Ukrainian."""

import datetime as dt
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache

from marginbook.domain import facts
from marginbook.domain.facts import Fact
from marginbook.domain.facts.columns import columns_of

# Columns that are no field of a fact, but bear on those that are.
CALENDAR_DAY, BOARD, SETTLES = "calendar_day", "board", "settles"
STATUS, FILLED, FILL_PRICE, UNIT = "status", "filled", "fill_price", "unit"
BOUGHT, SOLD, TYPE, ZONE = "bought", "sold", "type", "zone"
DIRECTION, CREDIT, DEBIT = "direction", "credit", "debit"
AIDS: dict[type[Fact], tuple[str, ...]] = {
    facts.Trade: (
        CALENDAR_DAY,
        BOARD,
        SETTLES,
        STATUS,
        FILLED,
        FILL_PRICE,
        UNIT,
        BOUGHT,
        SOLD,
        TYPE,
        ZONE,
    ),
    facts.Cash: (STATUS, DIRECTION, CREDIT, DEBIT, SETTLES),
    facts.Transfer: (STATUS,),
}
_AID_TYPES: dict[str, type] = {
    **dict.fromkeys([CALENDAR_DAY, SETTLES], dt.date),
    **dict.fromkeys([FILLED, FILL_PRICE, BOUGHT, SOLD, CREDIT, DEBIT], Decimal),
}
MOMENT = dt.datetime | dt.time

# Beside the field's own name. Where a table has two titles of one field, the earlier one wins.
_OTHER_TITLES = {
    "trade_id": "trade no, trade number, trade num, deal id, exec id, номер сделки, № сделки, "
    "номер угоди, № угоди, id сделки, номер, id, id угоди, "
    "execution id, fill id, ib exec id, deal no, deal number",
    "transfer_id": "номер перевода, номер операции, номер переказу, номер операції, номер, id, "
    "transaction id, id операции, № операции",
    "date": "trading day, trade date, trading date, дата торгов, торговый день, дата торгів, "
    "торговий день, дата",
    CALENDAR_DAY: "дата сделки, дата заключения, дата угоди, дата укладення, "
    "дата заключения сделки, дата и время заключения, дата и время сделки",
    "time": "trade time, timestamp, date time, время сделки, время заключения, дата и время, "
    "время, час угоди, дата і час, дата та час, час",
    "instrument": "symbol, ticker, sec id, sec code, contract, код инструмента, код бумаги, "
    "код контракта, код інструмента, код інструменту, код паперу, код контракту, тикер, "
    "инструмент, інструмент, контракт, код актива, код финансового инструмента",
    BOARD: "class code, код класса, код класу",
    "quantity": "количество лотов, кол-во лотов, кількість лотів, qty, lots, количество, кол-во, "
    "кількість, к-сть, количество контрактов, кол-во контрактов, кількість контрактів, contracts, "
    "order qty, order quantity, ordered qty, ordered quantity, quantity ordered, qty ordered, "
    "ordered, заявлено, количество заявлено, количество в заявке, замовлено",
    "price": "trade price, цена сделки, цена, ціна угоди, ціна, t. price, цена за единицу",
    "buyer": "покупатель, покупець",
    "seller": "продавец, продавець",
    "account": "счет, торговый счет, рахунок, торговий рахунок, client code, код клиента, "
    "код клієнта, account id, account no, account number, client account id, номер счета",
    "side": "buy/sell, direction, операция, направление, купля/продажа, операція, напрям, "
    "напрямок, сторона, b/s, к/п, покупка/продажа, купівля/продаж",
    "mode": "режим",
    "base_rate": "базовый курс, базовий курс",
    "value_date": "дата валютирования, дата валютування",
    "source": "источник, джерело",
    "action": "действие, дія",
    "settlement_price": "settle price, settlement, settle, расчетная цена, розрахункова ціна",
    "initial_margin": "гарантийное обеспечение, го, гарантійне забезпечення, початкова маржа",
    "price_limit": "лимит цены, ліміт ціни",
    "tick": "tick size, min step, шаг цены, крок ціни",
    "tick_value": "step price, стоимость шага цены, стоимость шага, вартість кроку ціни",
    "pair": "currency pair, валютная пара, валютна пара, пара",
    "rate": "курс",
    "nominal": "номинал, номінал",
    "lower": "нижняя граница, нижня межа",
    "upper": "верхняя граница, верхня межа",
    "published": "опубликован, опубліковано",
    "reference_price": "справочная цена, довідкова ціна",
    "high": "максимум",
    "low": "минимум, мінімум",
    "currency": "валюта",
    "amount": "сумма, сума",
    "memo": "comment, комментарий, примечание, коментар, примітка",
    "short_code": "краткий код, короткий код",
    "last_trading_day": "last trade date, последний торговый день, последний день торгов, "
    "останній торговий день, останній день торгів",
    "first_trading_day": "первый торговый день, перший торговий день",
    "execution_day": "день исполнения, дата исполнения, день виконання, дата виконання",
    "decision": "решение, рішення",
    "reason": "причина",
    "calendar": "календарь, календар",
    "open": "рабочий день, робочий день",
    "place": "место поставки, место, місце поставки, місце",
    "premium": "премия, премія",
    "capacity": "вместимость, місткість",
    "position": "позиция, позиція",
    "vm": "variation margin, вариационная маржа, варіаційна маржа, вм, var margin, вар. маржа",
    "funding": "swap rate",
    "balance": "баланс, остаток, залишок",
    "margin": "маржа, гарантийное обеспечение, го, гарантійне забезпечення",
    "fee_currency": "commission currency, ib commission currency, валюта комиссии, "
    "комиссия валюта, валюта комісії, commission ccy, comm currency, comm ccy, fee ccy",
    "units": "количество валюты, кількість валюти",
    SETTLES: "settlement date, settle date, settle date target, дата расчетов, дата розрахунків",
    STATUS: "trade status, order status, ord status, exec status, execution status, статус, "
    "статус сделки, статус заявки, статус операции, статус угоди, exec type, state, состояние, "
    "стан",
    FILLED: "filled qty, filled quantity, qty filled, quantity filled, fill qty, executed, "
    "executed qty, executed quantity, quantity executed, exec qty, last qty, cum qty, исполнено, "
    "исполненное количество, исполненное кол-во, количество исполнено, кол-во исполнено, "
    "виконано, виконана кількість, done, done qty, traded qty, traded quantity, matched qty, "
    "filled size, filled lots, исполнено лотов",
    FILL_PRICE: "filled price, avg fill price, average fill price, avg price, average price, "
    "avg px, last px, execution price, executed price, exec price, цена исполнения, "
    "средняя цена, ціна виконання, середня ціна",
    UNIT: "qty unit, quantity unit, qty type, uom, ед. изм., единица, единицы, "
    "единица измерения, од. вим., одиниця виміру",
    ZONE: "time zone, tz, utc offset, часовой пояс, временная зона, часовий пояс",
    BOUGHT: "buy qty, qty bought, куплено, количество куплено",
    SOLD: "sell qty, qty sold, продано, количество продано",
    TYPE: "trade type, transaction type, вид сделки, тип сделки, вид операции, тип операции, "
    "operation, вид угоди, тип угоди, вид, тип",
    DIRECTION: "dr/cr, cr/dr, d/c, debit/credit, credit/debit, in/out, направление, напрям, "
    "напрямок, operation, операция, операція, тип операции, вид операции, тип операції, "
    "transaction type, д/к, sign, знак, вид, type, тип",
    CREDIT: "deposit, зачислено, зачисление, сумма зачисления, приход, зараховано",
    DEBIT: "withdrawal, списано, списание, сумма списания, расход",
}
# Titles that stand for a field in one kind of table alone.
_OWN_TITLES: dict[tuple[type[Fact], str], str] = {
    (facts.Trade, "amount"): "сумма сделки, сума угоди, объем, объем сделки, обсяг, value, "
    "trade value, notional, proceeds",
    (facts.Cash, "date"): "дата операции, дата операції, transaction date",
    (facts.Cash, SETTLES): "value date, дата валютирования, дата валютування",
    (facts.Cash, "amount"): "сумма операции, сума операції",
    (facts.StatementLine, "fee"): "fees, commission, комиссия, сбор, комісія",
}
# Only units that change no figure.
_UNIT = re.compile(r"[,(]\s*(руб|rub|грн|uah|шт|лот(ы|ов|и|ів)?|lots)[.)\s]*$")
_NOTE = re.compile(r"(?s)(.*[^\s,(\[])[\s,(\[]+([^\s,(\[\])]+)[)\]\s]*")


@lru_cache(maxsize=4096)
def title_key(title: str) -> str:
    """A title without its case, spacing, punctuation and unit."""
    text = unicodedata.normalize("NFKC", title).casefold().replace("ё", "е")
    return "".join(filter(str.isalnum, _UNIT.sub("", text)))


def split_title(title: str) -> tuple[str, str]:
    """A title, and its last word, which may be a unit or a zone, as in "Time (UTC)"."""
    match = _NOTE.fullmatch(title[:200])
    return (match[1], match[2]) if match else (title, "")


def _fields_by_title(kind: type[Fact]) -> Mapping[str, str]:
    """The field that each title key stands for in a table of this kind, the best titles first."""
    own = [*columns_of(kind), "action", *AIDS.get(kind, ())]
    others = {
        title_key(title): field
        for field in own
        for titles in (_OTHER_TITLES.get(field, ""), _OWN_TITLES.get((kind, field), ""))
        for title in titles.split(", ")
        if title
    }
    return {title_key(field): field for field in own} | others


STATEMENTS = (facts.StatementLine, facts.BalanceLine)
OPENINGS = (facts.OpeningPosition, facts.OpeningBalance)
# Where two kinds fit a header equally well the earlier wins: a decision may set a settlement
# price, and prices may come with a high and a low.
_KINDS: list[type[Fact]] = [facts.Decision, facts.Price, *facts.INPUT_TABLES, *STATEMENTS]
FIELDS_BY_TITLE = {kind: _fields_by_title(kind) for kind in _KINDS}
KNOWN_TITLES = frozenset(key for fields in FIELDS_BY_TITLE.values() for key in fields)


def fields_of(kind: type[Fact]) -> list[str]:
    """All that a column of this kind of table may stand for."""
    return list(dict.fromkeys(FIELDS_BY_TITLE[kind].values()))


def type_of(kind: type[Fact], field: str) -> object:
    """The second part of a sum is the field "fee+1"."""
    field = field.partition("+")[0]
    column = columns_of(kind).get(field)
    return column.type if column else _AID_TYPES.get(field, str)


def is_number(kind: type[Fact], field: str) -> bool:
    return type_of(kind, field) in (Decimal, int)

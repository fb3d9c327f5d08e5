"""The titles that columns go by, in English, Russian and Ukrainian."""

import re
import unicodedata
from collections.abc import Mapping

from marginbook.domain.facts import (
    INPUT_TABLES,
    BalanceLine,
    Decision,
    Fact,
    Price,
    StatementLine,
    Trade,
)
from marginbook.domain.facts.columns import columns_of

# Two columns of QUIK's trade table that are no fields of a trade, but go into `time` and `mode`.
CALENDAR_DAY, BOARD = "calendar_day", "board"

# Beside the field's own name. Where a table has two titles of one field, the earlier one wins.
_OTHER_TITLES = {
    "trade_id": "trade no, trade number, trade num, deal id, exec id, номер сделки, № сделки, "
    "номер угоди, № угоди, id сделки, номер, id",
    "transfer_id": "номер перевода, номер операции, номер переказу, номер операції, номер, id",
    "date": "trading day, trade date, trading date, дата торгов, торговый день, дата торгів, "
    "торговий день, дата",
    CALENDAR_DAY: "дата сделки, дата заключения, дата угоди, дата укладення",
    "time": "trade time, timestamp, date time, время сделки, время заключения, дата и время, "
    "время, час угоди, дата і час, дата та час, час",
    "instrument": "symbol, ticker, sec id, sec code, contract, код инструмента, код бумаги, "
    "код контракта, код інструмента, код інструменту, код паперу, код контракту, тикер, "
    "инструмент, інструмент, контракт",
    BOARD: "class code, код класса, код класу",
    "quantity": "qty, lots, количество, кол-во, кількість, к-сть",
    "price": "trade price, цена сделки, цена, ціна угоди, ціна",
    "buyer": "покупатель, покупець",
    "seller": "продавец, продавець",
    "account": "счет, торговый счет, рахунок, торговий рахунок, client code, код клиента, "
    "код клієнта",
    "side": "buy/sell, direction, операция, направление, купля/продажа, операція, напрям, "
    "напрямок, сторона",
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
    "vm": "variation margin, вариационная маржа, варіаційна маржа, вм",
}
# Only units that change nothing. "Time (UTC)" is not `time`, which is local to the exchange.
_UNIT = re.compile(r"[,(]\s*(руб|rub|грн|uah|шт|лот(ы|ов|и|ів)?|lots)[.)\s]*$")


def title_key(title: str) -> str:
    """A title without its case, spacing, punctuation and unit."""
    text = unicodedata.normalize("NFKC", title).casefold().replace("ё", "е")
    return "".join(filter(str.isalnum, _UNIT.sub("", text)))


def _fields_by_title(kind: type[Fact]) -> Mapping[str, str]:
    """The field that each title key stands for in a table of this kind, the best titles first."""
    own = [*columns_of(kind), "action"]
    others = {
        title_key(title): field
        for field in [*own, *([CALENDAR_DAY, BOARD] if kind is Trade else [])]
        for title in _OTHER_TITLES.get(field, "").split(", ")
        if title
    }
    return {title_key(field): field for field in own} | others


# Where two kinds fit a header equally well the earlier wins: a decision may set a settlement
# price, and prices may come with a high and a low.
_KINDS: list[type[Fact]] = [Decision, Price, *INPUT_TABLES, StatementLine, BalanceLine]
FIELDS_BY_TITLE = {kind: _fields_by_title(kind) for kind in _KINDS}

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[3] / "docs/central-banks.md").read_text(encoding="utf-8")
DAILY = """<?xml version="1.0" encoding="windows-1251"?>
<ValCurs Date="23.08.2016"><Valute ID="R01820"><CharCode>JPY</CharCode><Nominal>100</Nominal>
<Name>Иена</Name><Value>61,250</Value></Valute></ValCurs>"""
SOAP = """<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>{}
</soap:Body></soap:Envelope>"""
REPLY = SOAP.format('<Response xmlns="http://web.cbr.ru/"><Result>{}</Result></Response>')
SCHEMA = """<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:msprop="urn:msprop">
<xs:element name="ValuteData" msprop:OnDate="20160823"/></xs:schema>"""
YEN = """<ValuteCursOnDate><Vname>Иена   </Vname><Vnom>100</Vnom><Vcurs>61.250</Vcurs>
<Vcode>392</Vcode><VchCode>JPY</VchCode><VunitRate>0.6125</VunitRate></ValuteCursOnDate>"""
HISTORY = """<ValuteData xmlns=""><ValuteCursDynamic><CursDate>{}</CursDate><Vcode>R01820  </Vcode>
<Vnom>100</Vnom><Vcurs>61.250</Vcurs></ValuteCursDynamic></ValuteData>"""
MIRROR = """{"Date": "2016-08-23T11:30:00+03:00", "PreviousDate": "2016-08-20T11:30:00+03:00",
"Timestamp": "2016-08-22T20:00:00+03:00", "Valute": {"JPY":
{"ID": "R01820", "CharCode": "JPY", "Nominal": 100, "Value": 61.250, "Previous": 60}}}"""


def fixing(*cells):
    return dict(zip(["date", "source", "pair", "rate", "nominal"], cells, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        *(DAILY.encode(encoding) for encoding in ("cp1251", "utf-8", "utf-8-sig", "utf-16")),
        REPLY.format(f'<ValuteData OnDate="20160823" xmlns="">{YEN}</ValuteData>'),
        REPLY.format(f"{SCHEMA}<diffgram><ValuteData>{YEN}</ValuteData></diffgram>"),
        f'<ValuteData OnDate="20160823">{YEN}</ValuteData>',
        REPLY.format(HISTORY.format("2016-08-23T00:00:00+03:00")),
        REPLY.format(HISTORY.format("2016-08-22T21:00:00+00:00")),
        MIRROR,
    ],
    ids=range(10),
)
def test_each_form_of_the_bank_of_russias_gives_the_same_rate(read, content):
    reading = read(content)
    assert reading.rows == [fixing("2016-08-23", "CBR", "JPY/RUB", "61.250", "100")]
    assert reading.table.published


def test_a_history_has_each_days_own_nominal(read):
    assert read(
        '<ValCurs ID="R01375" name="Foreign Currency Market Dynamic">'
        '<Record Date="02.03.2022" Id="R01375"><Nominal>10</Nominal><Value>99,5</Value></Record>'
        '<Record Date="03.03.2022" Id="R01375"><Nominal>1</Nominal><Value>10,1</Value></Record>'
        "</ValCurs>"
    ).rows == [
        fixing("2022-03-02", "CBR", "CNY/RUB", "99.5", "10"),
        fixing("2022-03-03", "CBR", "CNY/RUB", "10.1", "1"),
    ]


@pytest.mark.parametrize(
    ("text", "nominal"),
    [
        (
            "<exchange><currency><rate>2.715</rate><cc>JPY</cc>"
            "<exchangedate>02.03.2026</exchangedate></currency></exchange>",
            "1",
        ),
        (
            "<ROWSET><ROW><StartDate>02.03.2026</StartDate><CurrencyCodeL>JPY</CurrencyCodeL>"
            "<Units>10</Units><Amount>2.715</Amount></ROW></ROWSET>",
            "10",
        ),
        ('[{"exchangedate": "02.03.2026", "cc": "JPY", "rate": 2.715, "units": 10}]', "10"),
    ],
)
def test_the_national_bank_of_ukraines_rates(read, text, nominal):
    assert read(text).rows == [fixing("2026-03-02", "NBU", "JPY/UAH", "2.715", nominal)]


@pytest.mark.parametrize(
    "text",
    [
        DAILY.replace("<ValCurs", '<ValCurs name="Official exchange rate"'),
        DAILY.replace("R01820", "840"),
        DAILY.replace("JPY", "RUB"),
        '<ValCurs Date="13.10.2026"><ValType><Valute Code="USD"/></ValType></ValCurs>',
        MIRROR.replace("R01820", "44"),
    ],
    ids=["Moldova", "Tajikistan", "a rate for the rouble", "Azerbaijan", "JSON"],
)
def test_another_banks_rates_are_not_taken_for_roubles(read, text):
    assert "not in roubles" in read(text).fault.problem


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("<ValCurs>\nError in parameters\n</ValCurs>", "error reply 'Error in parameters'"),
        ('<ValCurs ID="R01235"/>', "no rates"),
        ('<ValCurs><Record Id="R9"><Nominal>1</Nominal></Record></ValCurs>', "known currency"),
        (DAILY.replace("<Nominal>100</Nominal>", ""), "no Nominal"),
        (DAILY[:-5], "not well-formed"),
        (SOAP.format("<soap:Fault><faultstring>Bad date</faultstring></soap:Fault>"), "'Bad date'"),
        (REPLY.format("<KeyRate/>"), "no exchange rates"),
        (REPLY.format(f"<ValuteData>{YEN}</ValuteData>"), "one day (OnDate)"),
        ('{"Date": "2016-08-23", "Valute": {}}', "no rates"),
        ('{"Date": "2016-08-23", "Valute": {"USD": 64}}', "not an object"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(read, text, problem):
    assert problem in read(text).fault.problem


def test_each_example_of_the_manual_gives_a_rate(read):
    examples = re.findall(r"^```\w+ fixings\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
    rates = [read(text).column("rate") for text in examples]
    assert rates == [["63.7456"], ["57.1445"], ["52.6975"], ["43.2081"]]

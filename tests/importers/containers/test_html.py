import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from tests.importers.conftest import PLAIN_TRADE, TRADE, TRADES

HEAD = "<tr><th>" + TRADES.replace(",", "<th>")
ROW = "<tr><td>" + TRADE.replace(",", "<td>")


@pytest.mark.parametrize(
    "page",
    [
        f"<table>{HEAD}{ROW}</table>",
        f"<!DOCTYPE html><html><h1>March</h1><table><tr><td><table>{HEAD}{ROW}</table></table>",
        f"<div><table>{HEAD}</table><script>x = 5</script><table>{ROW}</table>© 2025 Broker</div>",
        f"<table>{HEAD.replace('trade_id', 'Trade<br>ID')}{ROW}</table>",
        f"<table>{HEAD}{ROW.replace('BETA', '<b>BETA</b>&nbsp;')}</table>",
        f"<table>{HEAD}{ROW.replace('<td>891.9', '<td x:num=891.89999999999998>892')}</table>",
        f"<table>{HEAD}{ROW}<tr><td colspan=5>Total<td>2<td></table>",
        "<table><tr><th rowspan=2>id<th rowspan=2>date<th rowspan=2>symbol<th colspan=2>Parties"
        f"<th rowspan=2>qty<th rowspan=2>price<tr><th>buyer<th>seller{ROW}</table>",
    ],
    ids=range(8),
)
def test_a_page_gives_its_table(read, page):
    assert read(page).rows == [PLAIN_TRADE]


def test_a_page_names_its_code_page(read):
    page = f'<html><meta charset="koi8-r"><table>{HEAD}{ROW.replace("BETA", "Бета")}</table>'
    assert read(page.encode("koi8-r")).column("seller") == ["Бета"]


def test_a_name_reaches_down_its_rows_and_a_figure_does_not(read):
    first = ROW.replace("<td>BETA<td>2", "<td rowspan=2>BETA<td rowspan=2>2")
    reading = read(f"<table>{HEAD}{first}{ROW.replace('<td>BETA<td>2', '')}</table>")
    assert (reading.column("seller"), reading.column("quantity")) == (["BETA"] * 2, ["2", None])


@pytest.mark.parametrize(
    ("page", "problem"),
    [
        ("<!DOCTYPE html><html><p>Please log in", "no table"),
        (f"<table>{HEAD}{ROW[:-2]}", "cut short"),
        (f"<table>{HEAD}{ROW}{'<div>' * 3_000}{ROW}</table>", "too deeply nested"),
        (f"<table>{HEAD}{ROW.replace('<td>BETA', '')}</table>", "this row has 6"),
        (f"<h2>Rejected trades</h2><table>{HEAD}{ROW}</table>", "by the heading"),
    ],
    ids=range(5),
)
def test_a_page_that_cannot_be_trusted_is_refused(read, page, problem):
    assert problem in read(page).fault.problem


PIECES = [
    HEAD,
    ROW,
    "<table>",
    "</table>",
    "<tr>",
    "<td>",
    "</td>",
    "<td colspan=0>",
    "<p>",
    "<!--",
]
PIECES += [
    "<td rowspan=9999 colspan=x>",
    "<th colspan=3>",
    "Итого",
    "&#0;",
    "&#xD800;",
    "\0",
    "<?x",
]


@settings(
    derandomize=True,
    max_examples=80,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@example(pieces=["</table>", "\x1f"])
@example(pieces=["<td>", "<sup>&#1;</sup><s>\x0c</s><br>\uffff"])
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=4), max_size=12))
def test_any_page_ends_in_tables_or_a_refusal(read, pieces):
    reading = read(f"<table>{''.join(pieces)}</table>")
    assert reading.tables or reading.faults
    assert all(fault.problem and fault.remedy for fault in reading.faults)
    assert len(reading.numbered) <= sum("<t" in piece for piece in pieces)


@pytest.mark.parametrize(
    ("cell", "quantity"),
    [
        ("<span style='display: none'>0002</span>2", "2"),
        ("10<sup>2</sup>", "10^2"),
        ("1<br>200", "1\n200"),
        ("<del>2</del>", "struck out: 2"),
    ],
)
def test_markup_makes_no_other_number_of_a_cell(read, cell, quantity):
    head = HEAD.replace("quantity", "quantity<sup>1</sup>")
    row = ROW.replace("BETA<td>2", f"BETA<td>{cell}")
    assert read(f"<table>{head}{row}</table>").column("quantity") == [quantity]

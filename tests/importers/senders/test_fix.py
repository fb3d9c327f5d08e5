import pytest

pytestmark = pytest.mark.usefixtures("any_block_size")

TERMS = "55=CCH5 32=5 31=3.843 75=20250317 60=20250314-17:15:00.250"
FILL = f"35=8 150=F 17=E1 1=0042 54=1 {TERMS}"
SIDES = "552=2 54=1 1=0042 54=2 453=2 448=FIRM 452=1 448=BETA 452=24"
CAPTURE = f"35=AE 571=R1 1003=T1 {TERMS} {SIDES}"
BOUGHT = {
    "trade_id": "E1",
    "date": "2025-03-17",
    "time": "2025-03-14T17:15:00.250Z",
    "instrument": "CCH5",
    "account": "0042",
    "side": "buy",
    "quantity": "5",
    "price": "3.843",
}


def message(fields, encoding="utf-8", version="FIX.4.4"):
    body = fields.replace(" ", "\x01") + "\x01"
    start = f"8={version}\x019={len(body)}\x01{body}"
    return f"{start}10={sum(start.encode(encoding)) % 256:03}\x01"


def log(*messages, version="FIX.4.4"):
    return "".join(
        f"20250314-17:15:01 : {message(fields, version=version)}\n" for fields in messages
    )


@pytest.mark.parametrize("delimiter", ["\x01", "|", "^A"])
def test_a_fill_among_other_messages(read, delimiter):
    text = "Connected\n" + log("35=A 98=0", "35=8 150=0 17=N1", FILL.replace("E1", "7|B"), "35=0")
    reading = read(text.replace("\x01", delimiter))
    assert reading.rows == [BOUGHT | {"trade_id": "7|B"}]
    assert (reading.row_numbers, reading.table.skipped) == ([4], 3)


def test_messages_with_no_line_ends_are_counted_as_rows(read):
    assert read(message(FILL) * 1000).row_numbers == list(range(1, 1001))


def test_resends_corrections_and_busts_come_in_log_order(read):
    reading = read(
        log(
            FILL,
            FILL.replace("35=8", "35=8 43=Y"),
            FILL.replace("150=F 17=E1", "150=G 17=E2 19=E1").replace("32=5", "32=3"),
            FILL.replace("150=F 17=E1", "150=H 17=E3 19=E2"),
        )
    )
    assert reading.column("trade_id") == ["E1", "E1", "E2", "E2"]
    assert reading.column("replaces") == [None, None, "E1", None]
    assert reading.column("quantity") == ["5", "5", "3", "3"]
    assert reading.column("action") == [None, None, None, "cancel"]


def test_a_capture_report_gives_a_row_for_each_side_with_an_account(read):
    bought = BOUGHT | {"trade_id": "T1"}
    assert read(log(CAPTURE)).rows == [bought, bought | {"account": "BETA", "side": "sell"}]
    assert read(log(CAPTURE.replace("452=24", "452=17"))).rows == [bought]


def test_a_capture_report_is_cancelled_by_its_report_id(read):
    reading = read(log(CAPTURE, f"35=AE 571=R2 572=R1 487=1 {TERMS} {SIDES}"))
    assert reading.column("trade_id") == ["T1"] * 4
    assert reading.column("action") == [None, None, "cancel", "cancel"]


def test_a_spread_is_booked_by_its_legs_alone(read):
    reading = read(log(f"{FILL} 442=3", f"{FILL} 442=2"))
    assert (reading.row_numbers, reading.table.skipped) == ([2], 1)


def test_a_message_that_has_lost_its_beginning_is_refused(read):
    assert "is cut off" in read(log(FILL)[25:] + log(FILL)).fault.problem
    assert "is cut off" in read(log(FILL) + log(FILL)[25:]).fault.problem


def test_a_log_in_windows_1251(read):
    content = message(FILL.replace("0042", "Альфа"), "cp1251").encode("cp1251")
    assert read(content).column("account") == ["Альфа"]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        (log(FILL).replace("32=5", "32=6"), "checksum (tag 10) does not match"),
        (log(FILL)[:90] + "\n", "cut short"),
        (log(FILL.replace("1=0042 ", "")), "no Account"),
        (log(FILL.replace("150=F 17=E1", "150=H 17=E2")), "does not say which"),
        (log(f"{FILL} price"), "tag=value"),
    ],
)
def test_a_bad_message_is_refused_and_the_others_are_read(read, line, problem):
    reading = read(log(FILL) + line + log(FILL))
    assert (reading.fault.row, reading.row_numbers) == (2, [1, 3])
    assert problem in reading.fault.problem

import pytest

SUGAR = 'code = "SUGAR"\nname = "Raw sugar"\ntick = 0.01\ntick_value = 1.016\n'


@pytest.mark.parametrize("header", ["[[product]]", "[product]  # the only one"])
def test_values_are_exact(read, header):
    assert read(f"# Ours\n\n{header}\n{SUGAR}capped = true\nexpiry_days = 4\n").rows == [
        {
            "code": "SUGAR",
            "name": "Raw sugar",
            "tick": "0.01",
            "tick_value": "1.016",
            "capped": "yes",
            "expiry_days": "4",
        }
    ]


def test_a_mistyped_key_is_refused_at_its_products_line(read):
    reading = read(f"[[product]]\n{SUGAR}\n[[product]]\n{SUGAR}caped = true\n")
    fault = reading.fault
    assert (fault.row, fault.column, fault.remedy) == (7, "caped", "Use one of: capped")
    assert reading.row_numbers == [1]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (f"[[products]]\n{SUGAR}", "this is no product"),
        (SUGAR, "this is no product"),
        (f"[[product]]\n{SUGAR}tick = 1", "not valid TOML"),
        (f"[[product]]\n{SUGAR}capped = [true]", "not a single value"),
        (f"[[product]]\n{SUGAR}[[product]]", "no keys"),
    ],
)
def test_other_faults(read, text, problem):
    assert problem in read(text).fault.problem

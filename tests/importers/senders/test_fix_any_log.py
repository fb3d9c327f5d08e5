"""Any log ends in rows or in a refusal that names its row."""

from hypothesis import given, settings
from hypothesis import strategies as st

from marginbook.importers.senders.fix import tags
from tests.importers.senders.test_fix import log
from tests.importers.senders.test_fix_outcomes import STORIES
from tests.importers.senders.test_fix_terms import FAR, SHARED, SPREAD

MESSAGES = sorted({text for story, _ in STORIES.values() for text in story} | {FAR, SHARED, SPREAD})
TAGS = sorted(value for name, value in vars(tags).items() if name.isupper() and type(value) is int)
WORDS = "0 1 2 3 4 8 -1 0.5 1e9 F G H Y AE E1 R1 R2 T1 USD я 202503 20250230 00010101"
VALUES = ["", "9" * 40, "20250314-25:00:00", *WORDS.split()]
FIELDS = st.builds("{}={}".format, st.sampled_from(TAGS), st.sampled_from(VALUES))


@st.composite
def messages(draw):
    fields = draw(st.sampled_from(MESSAGES)).split()
    for _ in range(draw(st.integers(0, 3))):
        place = draw(st.integers(0, len(fields)))
        fields[place : place + draw(st.integers(0, 1))] = draw(st.lists(FIELDS, max_size=1))
    return " ".join(fields)


@settings(max_examples=150)
@given(st.lists(messages(), min_size=1, max_size=5), st.integers(0, 4000), st.binary(max_size=2))
def test_any_log_gives_rows_or_a_clear_refusal(read, texts, place, noise):
    content = log("35=0", *texts).encode()
    if 60 < place < len(content):
        content = content[:place] + noise + content[place + 1 :]
    reading = read(content)
    assert reading.tables or reading.faults
    for fault in reading.faults:
        assert fault.problem
        assert fault.remedy
    for row in reading.numbered:
        assert row["trade_id"]
        assert row.get("action") == "cancel" or row["side"] in ("buy", "sell")

"""The lines of text that stand over a row: "Cancelled trades", and under that, "Futures"."""

from marginbook.importers.vocabulary import fragment

_LINES_KEPT = 5


class Headings:
    """The headings in force. `text` is the sheet's name, a table's heading and a group's."""

    def __init__(self, sheet: str) -> None:
        self.text = self._sheet = sheet
        self._table: list[str] = []
        self._notes: list[str] = []
        self._seen: set[str] = set()
        self._is_new_page = self._has_records = False

    def note(self, line: str) -> None:
        self._notes = [*self._notes[1 - _LINES_KEPT :], line]

    def page_mark(self) -> None:
        self._is_new_page = True

    def header(self, is_repeated: bool) -> None:
        notes = self._new_notes()
        # With no records between them, two rows of titles are one header.
        if notes or (self._has_records and not is_repeated):
            self._table = notes
            self.text = "\n".join(filter(None, [self._sheet, *notes]))
        self._has_records = False

    def record(self) -> None:
        if self._notes and (group := self._new_notes()):
            self.text = "\n".join(filter(None, [self._sheet, *self._table, *group]))
        self._is_new_page, self._has_records = False, True

    def _new_notes(self) -> list[str]:
        """What each page repeats at its top does not end the heading in force."""
        notes, self._notes = self._notes, []
        if self._is_new_page and self._seen.issuperset(notes):
            return []
        self._seen.update(notes)
        heads_page = fragment("heading.page_title").finds
        heads_table = fragment("heading.table_title").finds
        if not self._is_new_page or any(heads_table(n) and not heads_page(n) for n in notes):
            return notes
        if any(map(heads_page, notes)):
            return [*self._lines_in_force(), *notes]
        # Nothing shows whether the heading goes on, so no rule for it may take these rows unasked.
        return [*(f"{line.rstrip('?')}?" for line in self._lines_in_force()), *notes]

    def _lines_in_force(self) -> list[str]:
        lines = [line for line in self.text.split("\n") if line not in ("", self._sheet)]
        return lines[:_LINES_KEPT]

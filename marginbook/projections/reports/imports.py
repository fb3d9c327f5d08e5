"""The report of imports: a row for each table of each file."""

from collections import defaultdict
from collections.abc import Iterator

from marginbook.projections.imports import Part, imports_from
from marginbook.projections.view import Row, View


def imports(view: View) -> Iterator[Row]:
    for each in imports_from(view.journal, view.since + 1, view.at):
        undoes = each.origin.undoes
        files: dict[tuple[str, str | None, str], list[Part]] = defaultdict(list)
        for part in each.parts:
            sha256 = None if undoes else part.origin.sha256
            files[each.file_of(part), sha256, part.table].append(part)
        for (file, sha256, table), parts in files.items():
            origin, rows = parts[0].origin, sum(part.rows for part in parts)
            yield (
                *(each.number, each.recorded_at, origin.by, file, table, rows, origin.reason),
                *(each.undone, parts[0].event_number, parts[-1].event_number),
                *(sha256, None if undoes else origin.profile, undoes),
            )

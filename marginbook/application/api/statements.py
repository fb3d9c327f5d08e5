"""The calls that issue clients' statements, and check one."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from marginbook.application.api.calls import Calls, FilePath
from marginbook.application.queries import check_date, viewing
from marginbook.domain.basics.errors import UsageError
from marginbook.domain.facts import cells
from marginbook.projections.statements.documents import FORMATS
from marginbook.projections.statements.file_names import file_stem
from marginbook.projections.view import KnownAt

if TYPE_CHECKING:
    from marginbook.application.statements.checking import StatementCheck
    from marginbook.application.statements.issuing import StatementsSummary

_LONGEST_ISSUER = 300


class StatementCalls(Calls):
    def statements(
        self,
        start: dt.date,
        end: dt.date,
        output: FilePath,
        *,
        account: str | None = None,
        format: Literal["pdf", "html", "xlsx"] = "pdf",
        key: FilePath | None = None,
        issuer: str | None = None,
        font: FilePath | Sequence[FilePath] = (),
        known_at: KnownAt = None,
    ) -> StatementsSummary:
        """Write each account's document and figures into a folder. With a key, sign them.

        `font` is one TrueType file or several, for the characters that the PDF's own font lacks.
        """
        from marginbook.application.statements.issuing import issue

        _check(start, end, account, format, FORMATS, issuer)
        fonts = _fonts(font)
        with viewing(self._store, known_at, account, None, start, end, warm=False) as view:
            private = None if key is None else Path(key)
            return issue(view, Path(output), format, private, issuer or None, fonts, self._progress)

    def statement(
        self,
        account: str,
        start: dt.date,
        end: dt.date,
        format: Literal["pdf", "html", "xlsx", "json"] = "pdf",
        *,
        issuer: str | None = None,
        font: FilePath | Sequence[FilePath] = (),
        known_at: KnownAt = None,
    ) -> bytes:
        """One account's statement, unsigned. It writes no file."""
        from marginbook.application.statements.issuing import one_statement

        _check(start, end, account or "", format, (*FORMATS, "json"), issuer)
        with viewing(self._store, known_at, account, None, start, end) as view:
            return one_statement(view, format, issuer or None, _fonts(font), self._progress)

    @staticmethod
    def statement_name(account: str) -> str:
        """The account's name as a safe file name, with no ending."""
        return file_stem(account)

    @staticmethod
    def check_statement(file: FilePath, public_key: FilePath) -> StatementCheck:
        """Check the proof in an ACCOUNT.json, and the document beside it. It needs no ledger."""
        from marginbook.application.statements.checking import check_statement

        return check_statement(Path(file), Path(public_key))


def _fonts(font: FilePath | Sequence[FilePath]) -> list[Path]:
    """They are read now, so that a wrong file is refused before a long replay."""
    given: Sequence[Any] = font if isinstance(font, list | tuple) else [font]
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise UsageError("Give a font as the path of its file, or a list of such.", argument="font")
    paths = [Path(each) for each in given]
    if paths:
        from marginbook.projections.statements.documents.type_setting import regular_and_bold

        regular_and_bold(paths)
    return [path.absolute() for path in paths]


def _check(
    start: dt.date,
    end: dt.date,
    account: str | None,
    format: str,
    formats: tuple[str, ...],
    issuer: str | None,
) -> None:
    check_date("start", start)
    check_date("end", end)
    if account == "":
        raise UsageError("The account's name is empty.", argument="account")
    if format not in formats:
        message = f"There is no format {format!r}. Use one of: {', '.join(formats)}."
        raise UsageError(message, argument="format")
    is_text = isinstance(issuer, str) and issuer == cells.note(issuer)[:_LONGEST_ISSUER]
    if issuer is not None and not is_text:
        message = f"The issuer must be text of at most {_LONGEST_ISSUER} characters."
        raise UsageError(message, argument="issuer")

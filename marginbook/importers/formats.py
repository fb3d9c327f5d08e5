"""Telling a file's format from its content. A reader's libraries load only when it is needed."""

import re
from contextlib import suppress
from pathlib import Path

from marginbook.domain.basics.faults import Faults
from marginbook.importers import limits
from marginbook.importers.containers.delimited import read_delimited
from marginbook.importers.containers.encoding import encoding_of
from marginbook.importers.containers.frames import read_parquet
from marginbook.importers.containers.text import LongRowError, Text
from marginbook.importers.fields import STATEMENTS
from marginbook.importers.files import printable
from marginbook.importers.layout.header import NoTableError, SkippedError
from marginbook.importers.profiles.loading import is_profile, parse_profile
from marginbook.importers.profiles.profile import Profile
from marginbook.importers.senders.iss import iss_tables
from marginbook.importers.senders.iss_blocks import ISS_CSV, blocks_of_csv, blocks_of_xml
from marginbook.importers.senders.moex import margin_tables
from marginbook.importers.senders.products import read_products
from marginbook.importers.source import LEAVE_OUT, FileError, Source, open_source, reported
from marginbook.importers.table import ReadOptions, Table
from marginbook.infrastructure.files import opened

_OTHER_FORMATS = {
    b"%PDF-": ("a PDF document", LEAVE_OUT),
    b"Rar!\x1a": ("a RAR archive", "Unpack it"),
    b"7z\xbc\xaf": ("a 7z archive", "Unpack it"),
}
_JSON_LINES = re.compile(r"\s*\{.*\}[ \t]*\n\s*\{")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[]{]|\[\s*\[\s*[^\sA-Za-z])')
# Comments, then any tables' names, and then a key with the start of its value.
_TOML = re.compile(
    r"""(\s*#.*\n)*+\s*(\[\[?[ \w."'-]+\]\]?\s*(#.*\s*)*+)*+[\w."'-]+[ \t]*=[ \t]*[\w"'\[{+-]"""
)
# A SOAP client may save the whole envelope, or any part of it that holds the rates.
_SOAP_ROOT = re.compile(
    r"\{.*soap.*\}Envelope|(\{.*\})?(GetCurs(OnDate|Dynamic)\w+|DataSet|diffgram|ValuteData)"
)
_FIX = re.compile(r"8=FIXT?\.[0-9]\.[0-9].{1,5}?[0-9]+=")


def read_file(path: Path, options: ReadOptions, faults: Faults) -> list[Table]:
    """The file's tables. What is wrong with it goes to `faults`, now or as chunks are read."""
    name = printable(path.name)
    with reported(name, faults):
        return _for_the_command(_read(open_source(path, name, options, faults)), options)
    return []


def read_profile(path: Path) -> Profile | None:
    """The profile that the file is, if it is one. One that is unfit raises RuleError."""
    with suppress(OSError):  # `read_file` will tell of it
        if path.is_file() and path.stat().st_size <= limits.MAX_PROFILE_BYTES:
            with opened(path) as file:
                content = file.read()
            text = content.decode("utf-8-sig", "replace")
            if _TOML.match(text) and is_profile(text):
                return parse_profile(content, printable(path.name))
    return None


def _for_the_command(tables: list[Table], options: ReadOptions) -> list[Table]:
    """Each command takes its own part of a report that has both trades and a statement."""
    if options.drafting:  # only a statement that is known whole needs no word in a draft
        return [table for table in tables if not _is_whole_statement(table)] or tables
    wanted = [table for table in tables if (table.kind in STATEMENTS) == options.reconciling]
    if not wanted:
        return tables
    other = "import" if options.reconciling else "reconcile"
    wanted[0].notices += [
        f"The {table.kind.TABLE} table of {table.file} is left out: it is for `{other}`"
        for table in tables
        if (table.kind in STATEMENTS) != options.reconciling
    ]
    return wanted


def _is_whole_statement(table: Table) -> bool:
    header = table.findings and table.findings.header
    return table.kind in STATEMENTS and not (header and (header.missing or header.unread))


def _read(source: Source) -> list[Table]:
    signature = source.head(262)
    if signature.startswith(b"PAR1"):
        return read_parquet(source)
    if signature.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        return _read_packed(source, signature)
    for start, (what, remedy) in _OTHER_FORMATS.items():
        if signature.startswith(start):
            raise FileError(f"it is {what}", remedy)
    if signature[257:] == b"ustar" and b"\0" in signature:
        raise FileError("it is a tar archive", "Unpack it")
    return _read_text(Text(source, encoding_of(source)))


def _read_packed(source: Source, signature: bytes) -> list[Table]:
    from marginbook.importers.containers import archives, workbook, workbook_parts

    if signature.startswith(b"\xd0"):
        return workbook.read_workbook(source, "XLS")
    if signature.startswith(b"PK"):
        with workbook_parts.opened_zip(source) as archive:
            form = workbook_parts.workbook_form(archive)
        if form:
            return workbook.read_workbook(source, form)
        files = archives.unpack_zip(source)
    else:
        files = archives.unpack_gzip(source)
    source.check_unchanged()
    tables, skipped = [], []
    for file in files:
        with reported(file.name, source.faults):
            try:
                tables += _read(file)
            except SkippedError:
                skipped.append(f"{file.name} is left out, as its profile says")
    if skipped and not tables:
        raise FileError("its profiles skip all that it holds", "Leave it out of the import")
    for table in tables[:1]:
        table.notices += skipped
    for table in tables:
        table.sha256 = source.sha256
    return tables


def _read_text(text: Text) -> list[Table]:
    head = text.head()
    if not head.strip():
        raise FileError("it is empty", "Export it again, or leave it out of the import")
    if re.match(r"\s*<[?!A-Za-z]", head):
        return _read_markup(text, head)
    if (has_lines := _JSON_LINES.match(head)) or _JSON.match(head):
        from marginbook.importers.containers import json_records

        return json_records.read_json_lines(text) if has_lines else json_records.read_json(text)
    if ISS_CSV.match(head):
        return iss_tables(text.source, "CSV", blocks_of_csv(text.whole()))
    if _TOML.match(head) and is_profile(head):
        raise FileError(
            "it is a profile, which says how other files are read, and holds no input",
            "Import it as a file of its own, in UTF-8; or name it with --profile",
        )
    try:
        return read_delimited(text)
    except (NoTableError, LongRowError):
        # Tried last: a table may have `sep=,` above it, or quote a FIX message in a cell.
        if _FIX.search(head):
            from marginbook.importers.senders.fix import Log

            return [Log(text).table]
        if _TOML.match(head):
            return [read_products(text)]
        raise


def _read_markup(text: Text, head: str) -> list[Table]:
    from marginbook.importers.containers import html, spreadsheet_xml, xml
    from marginbook.importers.senders import central_banks, flex

    if html.is_html(head):
        return html.read_html(text)
    source, root = text.source, xml.parse_xml(text.whole().lstrip().encode())
    if re.search(r"<(\w+:)?Workbook\s", head):
        return spreadsheet_xml.read_spreadsheet_xml(source, root)
    if root.tag == "FlexQueryResponse":
        return flex.flex_tables(source, root)
    if root.tag == "FlexStatementResponse":
        said = " ".join(root.findtext("ErrorMessage", "").split())[:200]
        raise FileError(
            f"it is the Flex service's answer ({said}), and no statement", "Download it again"
        )
    if root.tag == "ValCurs":
        return [central_banks.cbr_rates(source, root)]
    if _SOAP_ROOT.fullmatch(root.tag):
        return [central_banks.cbr_soap_rates(source, root)]
    if root.tag == "rtsdata":
        return margin_tables(source, root)
    if root.tag == "document" and (blocks := blocks_of_xml(root)):
        return iss_tables(source, "XML", blocks)
    records = [{cell.tag: cell.text for cell in element} for element in root]
    if root.tag == "exchange" or any(map(central_banks.is_nbu_record, records)):
        return [central_banks.nbu_rates(source, "XML", records)]
    raise FileError(
        f"it is XML with the root <{root.tag[:80]}>, and not from the Bank of Russia, the National "
        "Bank of Ukraine or MOEX",
        "Save the table as CSV or XLSX",
    )

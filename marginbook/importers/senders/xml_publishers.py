"""Telling whose XML a document is."""

import re

from marginbook.importers.containers.text import Text
from marginbook.importers.containers.xml import parse_xml
from marginbook.importers.senders import central_banks
from marginbook.importers.senders.iss import iss_tables
from marginbook.importers.senders.iss_blocks import blocks_of_xml
from marginbook.importers.senders.moex import margin_tables
from marginbook.importers.source import FileError
from marginbook.importers.table import Table

# A SOAP client may save the whole envelope, or any part of it that holds the rates.
_SOAP_ROOT = re.compile(
    r"\{.*soap.*\}Envelope|(\{.*\})?(GetCurs(OnDate|Dynamic)\w+|DataSet|diffgram|ValuteData)"
)


def read_xml(text: Text) -> list[Table]:
    source = text.source
    root = parse_xml(text.whole().lstrip().encode())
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

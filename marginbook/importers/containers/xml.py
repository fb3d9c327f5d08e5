"""XML, parsed with no entities and to a bounded depth."""

import io
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, iterparse

from marginbook.importers import limits
from marginbook.importers.source import FileError, too_deep


def parse_xml(utf8: bytes) -> Element:
    # The encoding is given, since a file that was saved again still declares its old one.
    parser = DefusedXMLParser(encoding="utf-8", forbid_dtd=True)
    depth = 0
    try:
        for event, element in iterparse(io.BytesIO(utf8), ("start", "end"), parser):
            depth += 1 if event == "start" else -1
            if depth > limits.MAX_NESTING:
                raise too_deep()
            if not depth:
                root: Element = element
    except DefusedXmlException:
        raise FileError(
            "it has a DOCTYPE, as a web page does, and entities are never expanded",
            "Download the publisher's XML again",
        ) from None
    except ParseError as error:
        problem = f"it is not well-formed XML ({error})"
        raise FileError(problem, "Download it again", row=error.position[0]) from None
    return root

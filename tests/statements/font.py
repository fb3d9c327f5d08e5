"""A font for any script, so that no test needs one installed."""

import struct
from importlib.resources import files


def font_with(characters, path):
    """ReportLab's own Vera, whose glyphs now stand for those characters alone."""
    font = bytearray((files("reportlab") / "fonts" / "Vera.ttf").read_bytes())
    codes = sorted(set(map(ord, characters)))
    groups = b"".join(struct.pack(">3I", code, code, 36 + n) for n, code in enumerate(codes))
    header = struct.pack(">4HI2H3I", 0, 1, 3, 10, 12, 12, 0, 16 + len(groups), 0, len(codes))
    entry = font.index(b"cmap")
    font[entry + 8 : entry + 16] = struct.pack(">2I", len(font), len(header + groups))
    path.write_bytes(font + header + groups)
    return path

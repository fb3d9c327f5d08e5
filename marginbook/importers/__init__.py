"""The readers of input files. Each gives tables whose cells are plain text."""

from marginbook.importers.containers.frames import frame_of, read_frame
from marginbook.importers.files import find_files
from marginbook.importers.formats import read_file
from marginbook.importers.table import ReadOptions, Table

__all__ = ["ReadOptions", "Table", "find_files", "frame_of", "read_file", "read_frame"]

"""The readers of input files. Each gives tables whose cells are plain text."""

from marginbook.infrastructure.readers.containers.frames import frame_of, read_frame
from marginbook.infrastructure.readers.files import find_files
from marginbook.infrastructure.readers.formats import read_file
from marginbook.infrastructure.readers.table import ReadOptions, Table

__all__ = ["ReadOptions", "Table", "find_files", "frame_of", "read_file", "read_frame"]

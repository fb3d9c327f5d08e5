"""ZIP and gzip archives. Each file in one is unpacked to a private folder, and read there."""

import gzip
import shutil
import tempfile
import weakref
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from marginbook.importers import limits
from marginbook.importers.containers.workbook_parts import damaged, opened_zip
from marginbook.importers.files import is_unseen, printable
from marginbook.importers.source import FileError, Source, open_source
from marginbook.infrastructure.open_databases import has_sqlite_header


class _Folder:
    """A private folder, which is removed when the last of its files is done with."""

    def __init__(self, archive: Source) -> None:
        if archive.packed_size is not None:
            raise FileError("it is an archive within an archive", "Unpack the outer one")
        self._archive, self._room, self._count = archive, archive.most_unpacked, 0
        self._path = Path(tempfile.mkdtemp(prefix="marginbook-"))
        weakref.finalize(self, shutil.rmtree, self._path, ignore_errors=True)

    def unpack(self, packed: IO[bytes] | gzip.GzipFile, name: str, packed_size: int) -> Source:
        # The archive's own names are shown, but never used as paths.
        self._count += 1
        path, archive = self._path / str(self._count), self._archive
        with path.open("wb") as file:
            while block := packed.read(limits.MIB):
                if not file.tell() and has_sqlite_header(block):  # once opened, it would stay open
                    raise FileError(f"{name} in it is a database", "Leave that out of the archive")
                self._room -= len(block)
                if self._room < 0:
                    raise archive.too_large()
                file.write(block)
        source = open_source(path, name, archive.options, archive.faults)
        return replace(source, packed_size=packed_size, keeper=self, headings=archive.headings)


def unpack_gzip(source: Source) -> list[Source]:
    try:
        with source.opened() as file, gzip.GzipFile(fileobj=file) as packed:
            return [_Folder(source).unpack(packed, source.name, source.size)]
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise damaged() from None


def unpack_zip(source: Source) -> list[Source]:
    folder, files = _Folder(source), []
    with opened_zip(source) as archive:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not is_unseen(PurePosixPath(member.filename).name)
        ]
        if not 0 < len(members) <= limits.MAX_ARCHIVE_FILES:
            problem = f"it holds {len(members):,} files, and not 1 to {limits.MAX_ARCHIVE_FILES:,}"
            raise FileError(problem, "Check that it is the right archive, or split it")
        for member in members:
            with archive.open(member) as packed:
                name = f"{source.name}/{printable(member.filename)}"
                file = folder.unpack(packed, name, member.compress_size)
                files.append(
                    replace(
                        file,
                        label="\n".join(
                            PurePosixPath(printable(member.filename)).with_suffix("").parts
                        ),
                    )
                )
    return files

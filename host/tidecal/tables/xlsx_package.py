"""The XML parts inside an xlsx file, streamed within limits."""

import io
import zipfile
import zlib
from collections.abc import Callable
from xml.parsers import expat

from tidecal.files import Source
from tidecal.messages import Text, TidecalError
from tidecal.tables.grid import over_limit

MAX_UNPACKED_BYTES = 256 * 2**20
# Real sheets unpack to between 5 and 30 times their size.
MAX_INFLATION = 100
MAX_PARTS = 5_000
MAX_DEPTH = 64

_SMALL_PART_BYTES = 4 * 2**20
_CHUNK_BYTES = 2**20

Attributes = dict[str, str]
# What zipfile, zlib, expat and our own int() calls raise on a file that is not well made.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    LookupError,
    OverflowError,
    RuntimeError,
    ValueError,
)


class Package:
    def __init__(self, source: Source) -> None:
        self.name = source.name
        # Counted in the raw bytes, since zipfile builds an object for every entry.
        if source.data.count(b"PK\x01\x02") > MAX_PARTS:
            raise over_limit(self.name, MAX_PARTS, Text("parts", "个部件"))
        self._zip = zipfile.ZipFile(io.BytesIO(source.data))
        self._parts = {
            part.filename.replace("\\", "/").lower(): part for part in self._zip.infolist()
        }
        self._bytes_left = min(
            MAX_UNPACKED_BYTES, max(_SMALL_PART_BYTES, MAX_INFLATION * len(source.data))
        )

    def __contains__(self, path: str) -> bool:
        return path.lower() in self._parts

    def stream(
        self,
        path: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str, str], None] = lambda tag, text: None,
    ) -> None:
        """Call `start(tag, attributes)` and `end(tag, text)` for each element, without prefixes."""
        depth = elements = 0
        pieces: list[str] = []

        def opened(tag: str, attributes: Attributes) -> None:
            nonlocal depth, elements
            depth += 1
            elements += 1
            if depth > MAX_DEPTH:
                raise ValueError("nested too deeply")
            pieces.clear()
            start(tag.rpartition(":")[2] if ":" in tag else tag, attributes)

        def closed(tag: str) -> None:
            nonlocal depth
            depth -= 1
            end(tag.rpartition(":")[2] if ":" in tag else tag, "".join(pieces))
            pieces.clear()

        def refuse_entities(*_: object) -> None:
            raise ValueError("a workbook has no document type")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.CharacterDataHandler = pieces.append
        parser.StartDoctypeDeclHandler = refuse_entities
        with self._zip.open(self._admit(path)) as file:
            while chunk := file.read(_CHUNK_BYTES):
                before = elements
                parser.Parse(chunk, False)
                if elements == before and len(chunk) == _CHUNK_BYTES:
                    raise ValueError("an element is too long")
        parser.Parse(b"", True)

    def _admit(self, path: str) -> zipfile.ZipInfo:
        """zipfile stops at the size that a part declares, so the declared size can be trusted."""
        part = self._parts[path.lower()]
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("not a compression that workbooks use")
        self._bytes_left -= part.file_size
        inflates = part.file_size > max(_SMALL_PART_BYTES, MAX_INFLATION * part.compress_size)
        if inflates or self._bytes_left < 0:
            raise TidecalError(
                f"{self.name}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB, "
                f"or {MAX_INFLATION} times its size. Save the sheet as CSV.",
                f"{self.name}：解压后超过 {MAX_UNPACKED_BYTES >> 20} MiB 或自身大小的 "
                f"{MAX_INFLATION} 倍。请将工作表另存为 CSV。",
            )
        return part

"""Reading a PDF that anyone may have sent: attachments, pages and figures, within limits."""

import hashlib
import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pypdf import PdfReader
from pypdf.generic import BooleanObject, IndirectObject, NullObject, StreamObject

from tidecal.messages import TidecalError

MAX_PDF_BYTES = 128 * 2**20
MAX_UNPACKED_BYTES = 144 * 2**20
MAX_DRAWING_BYTES = 24 * 2**20
MAX_PAGES = 1000
MAX_ATTACHMENTS = 100
_MAX_DEPTH = 40

# Part of the manifest's format: a certificate sets its figures, and nothing else, in this font.
_FIGURE_FONT = "NotoSansSC-Regular"
# How a stream is packed, and where a page hangs, do not change what is seen.
_UNSEEN = {"/Length", "/Filter", "/DecodeParms", "/Parent", "/Annots"}

logging.getLogger("pypdf").addHandler(logging.NullHandler())


def is_pdf(data: bytes) -> bool:
    return b"%PDF-" in data[:1024]


class PdfFile:
    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        self._unpacked = 0
        self._digests: dict[tuple[int, int], bytes] = {}
        with self._reading():
            self._reader = PdfReader(io.BytesIO(data))
            if self._reader.is_encrypted:
                raise ValueError("it is encrypted")
            if len(self._reader.pages) > MAX_PAGES:
                raise ValueError(f"it has more than {MAX_PAGES} pages")
            self._root: Any = self._reader.root_object

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        # A malformed file can make pypdf raise almost anything.
        except Exception as error:
            raise TidecalError(
                f"{self.name}: cannot be read as a certificate ({str(error)[:200]}). "
                "Ask for the original file.",
                f"{self.name}：无法作为证书读取。请索取原始文件。",
            ) from None

    def _unpack(self, stream: Any) -> bytes:
        """pypdf stops any one stream at 75 MB; this stops their sum."""
        data: bytes = stream.get_data()
        self._unpacked += len(data)
        if self._unpacked > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB")
        return data

    def attachments(self) -> dict[str, bytes]:
        """Fails where two viewers could show different files under one name."""
        with self._reading():
            if "/Names" not in self._root or "/EmbeddedFiles" not in self._root["/Names"]:
                return {}
            tree = self._root["/Names"]["/EmbeddedFiles"]
            entries = tree["/Names"]
            if "/Kids" in tree or len(entries) > 2 * MAX_ATTACHMENTS:
                raise ValueError("it has too many attachments")
            found: dict[str, bytes] = {}
            for name, entry in zip(entries[::2], entries[1::2], strict=True):
                streams = entry.get_object()["/EF"]
                if name in found or len({id(streams[key]) for key in streams}) != 1:
                    raise ValueError(f"it has two attachments called {name}")
                found[str(name)] = self._unpack(streams["/F"])
            listed = {id(entry.get_object()) for entry in entries[1::2]}
            associated = self._root["/AF"] if "/AF" in self._root else ()  # noqa: SIM401
            if any(id(entry.get_object()) not in listed for entry in associated):
                raise ValueError("its two lists of attachments differ")
            return found

    def page_digests(self) -> list[str]:
        """SHA-256 over all that draws each page: content, fonts, images, size and annotations."""
        with self._reading():
            return [self._page_digest(page) for page in self._reader.pages]

    def _page_digest(self, page: Any) -> str:
        annotations = page["/Annots"] if "/Annots" in page else ()  # noqa: SIM401
        shown = sum(not _is_unseen_signature(each.get_object()) for each in annotations)
        return hashlib.sha256(self._digest(page, 0) + b"%d" % shown).hexdigest()

    def _digest(self, item: Any, depth: int) -> bytes:
        """Part of the manifest's format. It depends on no object number, order or compression."""
        if depth > _MAX_DEPTH:
            raise ValueError("its pages nest too deeply")
        if isinstance(item, IndirectObject):
            address = item.idnum, item.generation
            if address not in self._digests:
                self._digests[address] = self._digest(item.get_object(), depth + 1)
            return self._digests[address]
        if isinstance(item, dict):
            parts = [b"dictionary"]
            for key, value in sorted(dict.items(item), key=lambda pair: str(pair[0])):
                if key not in _UNSEEN:
                    parts += [self._digest(key, depth + 1), self._digest(value, depth + 1)]
            if isinstance(item, StreamObject):
                parts.append(hashlib.sha256(self._unpack(item)).digest())
        elif isinstance(item, list):
            parts = [b"array", *(self._digest(each, depth + 1) for each in item)]
        elif isinstance(item, BooleanObject):
            parts = [b"true" if item.value else b"false"]
        elif item is None or isinstance(item, NullObject):
            parts = [b"null"]
        elif isinstance(item, int | float):
            parts = [b"number", b"%.4f" % (float(item) + 0.0)]
        else:
            parts = [b"text", item if isinstance(item, bytes) else str(item).encode()]
        return hashlib.sha256(b"".join(parts)).digest()

    def figures(self) -> list[tuple[int, str]]:
        """Each run of text in the font that is kept for figures, with the number of its page."""
        runs: list[tuple[int, str]] = []

        def visit(text: str, _page: Any, _text: Any, font: Any, _size: Any) -> None:
            if font and _FIGURE_FONT in font.get("/BaseFont", "") and text.strip():
                runs.append((number, text))

        with self._reading():
            drawn = 0
            for number, page in enumerate(self._reader.pages, 1):  # noqa: B007
                content = page.get_contents()
                drawn += len(content.get_data()) if content is not None else 0
                if drawn > MAX_DRAWING_BYTES:
                    raise ValueError(f"its pages hold more than {MAX_DRAWING_BYTES // 2**20} MiB")
                page.extract_text(visitor_text=visit)
        return runs

    @property
    def is_signed(self) -> bool:
        with self._reading():
            fields = self._reader.get_fields() or {}
            return any(each.get("/FT") == "/Sig" and "/V" in each for each in fields.values())

    @property
    def is_active(self) -> bool:
        """Whether it has scripts, layers or a form that a viewer would draw over the pages."""
        with self._reading():
            keys = set(self._root)
            for table in ("/Names", "/AcroForm"):
                keys |= set(self._root[table]) if table in self._root else set()
            return bool(keys & {"/OCProperties", "/OpenAction", "/AA", "/JavaScript", "/XFA"})


def _is_unseen_signature(annotation: Any) -> bool:
    return annotation.get("/FT") == "/Sig" and not any(annotation["/Rect"])

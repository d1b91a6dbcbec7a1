"""A PDF's pages as pictures, since a tablet's browser shows no PDF inside a page."""

import io
import threading

MAX_PAGES = 12
# PDFium may be used by one thread at a time.
_rendering = threading.Lock()


def page_images(pdf: bytes) -> tuple[list[bytes], int]:
    """The first pages as PNG, and how many pages there are."""
    import pypdfium2  # type: ignore[import-untyped]

    images = []
    with _rendering, pypdfium2.PdfDocument(pdf) as document:
        for index in range(min(len(document), MAX_PAGES)):
            buffer = io.BytesIO()
            document[index].render(scale=1.8).to_pil().save(buffer, "PNG", compress_level=3)
            images.append(buffer.getvalue())
        return images, len(document)

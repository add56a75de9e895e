"""The parts of a multipart/form-data body, as the bytes that were sent."""

from collections.abc import Iterator
from dataclasses import dataclass

from werkzeug.exceptions import RequestEntityTooLarge
from werkzeug.sansio.multipart import Data, Epilogue, Field, File, MultipartDecoder, NeedData

from service.problems import Refusal, too_large

MAX_PARTS = 100
_CHUNK = 1 << 18


@dataclass(frozen=True)
class FormPart:
    name: str
    filename: str | None
    content: bytes


def form_parts(body: bytes, boundary: str) -> list[FormPart]:
    """Werkzeug's own form parser would replace undecodable bytes, and take a broken form for an empty one."""
    try:
        parts = list(_parts(body, boundary.encode("ascii")))
    except RequestEntityTooLarge:
        raise too_large(f"The form has more than {MAX_PARTS} parts, or a part with an endless header.") from None
    except ValueError:
        detail = "The body is not a whole multipart/form-data form with the boundary that its Content-Type names."
        raise Refusal(400, "not-multipart", detail) from None
    # A browser sends an empty part for a file field that was left blank.
    return [part for part in parts if part.filename or part.content]


def _parts(body: bytes, boundary: bytes) -> Iterator[FormPart]:
    if not boundary:
        raise ValueError("No boundary")
    decoder = MultipartDecoder(boundary, max_form_memory_size=4 * _CHUNK, max_parts=MAX_PARTS)
    chunks = (body[start : start + _CHUNK] for start in range(0, len(body), _CHUNK))
    name, filename = "", None
    pieces: list[bytes] = []
    while not isinstance(event := decoder.next_event(), Epilogue):
        if isinstance(event, NeedData):
            decoder.receive_data(next(chunks, None))
        elif isinstance(event, Field | File):
            name, filename, pieces = event.name or "", getattr(event, "filename", None), []
        elif isinstance(event, Data):
            pieces.append(event.data)
            if not event.more_data:
                yield FormPart(name, filename, b"".join(pieces))

"""A job's files as JSON inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pipesmith.formats.documents import Document, Upload
from pipesmith.formats.options import ImportOptions
from pipesmith.formats.source import Source
from pipesmith.outcomes import InvalidInput, Notice


@dataclass(frozen=True)
class Imported:
    inputs: Document
    report: Document | None = None
    warnings: tuple[Notice, ...] = ()
    places: dict[str, str] = field(default_factory=dict)

    def locate(self, error: InvalidInput) -> InvalidInput:
        return error

    def annotate(self, result: Document) -> Document:
        return result


def read_inputs(process_id: str, inputs: Document, uploads: Sequence[Upload]) -> Imported:
    from pkgutil import resolve_name

    options = ImportOptions(**inputs.get("import", {}))
    for upload in uploads:
        name = "swmm.reader:read_swmm" if process_id == "sewer-design" else "epanet.reader:read_epanet"
        inputs = resolve_name(f"pipesmith.formats.{name}")(Source(upload, process_id, options, inputs)).inputs | inputs
    return Imported(inputs)

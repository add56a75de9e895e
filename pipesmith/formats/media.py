"""The formats that results come in, and the inputs that may be files. Light enough for the API to import."""

from dataclasses import dataclass

NETWORK_PROCESSES = ("pressure-design", "pressure-check", "sewer-design")
_MODELLED = (*NETWORK_PROCESSES, "penstock-design", "building-supply")

FILE_INPUTS: dict[str, tuple[str, ...]] = {
    "pressure-design": ("network", "nodes", "pipes", "sources", "catalog"),
    "pressure-check": ("network", "nodes", "pipes", "sources"),
    "sewer-design": ("network", "manholes", "nodes", "pipes", "catalog"),
    "conduit-capacity": ("conduits",),
    "building-supply": ("catalog",),
}
"""By process, the inputs that may be sent as files. Each may be sent more than once."""


@dataclass(frozen=True)
class OutputFormat:
    name: str
    """The value of `?f=`."""
    media_type: str
    extension: str
    title: str
    processes: tuple[str, ...] | None = None
    """The processes that it serves; None for all."""


OUTPUT_FORMATS = {
    each.name: each
    for each in (
        OutputFormat("json", "application/json", ".json", "Result document"),
        OutputFormat("html", "text/html", ".html", "Report"),
        OutputFormat("csv", "text/csv", ".csv", "Main schedule"),
        OutputFormat("csv-nodes", "text/csv", ".nodes.csv", "Node table", NETWORK_PROCESSES),
        OutputFormat(
            "csv-quantities", "text/csv", ".quantities.csv", "Quantities", ("pressure-design", "sewer-design")
        ),
        OutputFormat("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", ".xlsx", "Workbook"),
        OutputFormat("geojson", "application/geo+json", ".geojson", "GeoJSON", NETWORK_PROCESSES),
        OutputFormat("gpkg", "application/geopackage+sqlite3", ".gpkg", "GeoPackage", NETWORK_PROCESSES),
        OutputFormat("dxf", "image/vnd.dxf", ".dxf", "CAD drawing", NETWORK_PROCESSES),
        OutputFormat("inp", "text/plain", ".inp", "EPANET or SWMM model", _MODELLED),
        OutputFormat("request", "application/json", ".request.json", "The inputs as read"),
        OutputFormat("view", "application/vnd.pipesmith.view+json", ".view.json", "What the web page draws"),
    )
}


class CannotRender(Exception):
    """The job's result cannot be given in this format. The message says why and what to do."""


def formats_for(process_id: str) -> list[OutputFormat]:
    """Where two share a media type, the first is the one that `Accept` means."""
    return [each for each in OUTPUT_FORMATS.values() if each.processes is None or process_id in each.processes]


def format_of(filename: str) -> OutputFormat | None:
    """The format that a file's name asks for.

    >>> format_of("town.GPKG").name, format_of("town.nodes.csv").name, format_of("nodes.csv").name
    ('gpkg', 'csv-nodes', 'csv-nodes')
    """
    name = "." + filename.lower().replace("\\", "/").rpartition("/")[2]
    fitting = [each for each in OUTPUT_FORMATS.values() if name.endswith(each.extension)]
    return max(fitting, key=lambda each: len(each.extension), default=None)

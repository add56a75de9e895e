"""A finished job in any output format."""

from pkgutil import resolve_name

import orjson

from pipesmith.collector import collector_paused
from pipesmith.formats.detection import model_source
from pipesmith.formats.documents import FinishedJob
from pipesmith.formats.media import CannotRender, formats_for

# Named, not imported: a CSV should not wait for GDAL or ezdxf to load.
_WRITERS = {
    "json": "writing:_result",
    "request": "writing:_request",
    "inp": "writing:_inp",
    "html": "report.page:report_html",
    "view": "report.view:view_json",
    "csv": "export.sheets:schedule_csv",
    "csv-nodes": "export.sheets:nodes_csv",
    "csv-quantities": "export.sheets:quantities_csv",
    "xlsx": "export.workbook:workbook",
    "geojson": "export.gis:geojson",
    "gpkg": "export.gis:geopackage",
    "dxf": "export.drawing:drawing",
}


@collector_paused()
def render(format: str, job: FinishedJob) -> bytes:
    """The file, or CannotRender."""
    offered = [each.name for each in formats_for(job.process_id)]
    if format not in offered:
        raise CannotRender(f"{job.process_id} has no format {format[:40]!r}. Choose one of {', '.join(offered)}.")
    content: str | bytes = resolve_name(f"pipesmith.formats.{_WRITERS[format]}")(job)
    return content.encode() if isinstance(content, str) else content


def _result(job: FinishedJob) -> bytes:
    return orjson.dumps(job.result)


def _request(job: FinishedJob) -> bytes:
    inputs = {name: value for name, value in job.inputs.items() if name != "import"}
    return orjson.dumps({"process": job.process_id, "inputs": inputs}, option=orjson.OPT_INDENT_2)


def _inp(job: FinishedJob) -> bytes:
    if model := model_source(job):
        rewrite = "swmm.rewrite:rewrite_swmm" if job.process_id == "sewer-design" else "epanet.rewrite:rewrite_epanet"
        return bytes(resolve_name(f"pipesmith.formats.{rewrite}")(model, job))
    if "inp" not in job.artifacts:
        raise CannotRender("This job kept no model file. Choose another format.")
    return job.artifacts["inp"]

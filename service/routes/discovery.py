"""What the service offers. None of this needs a key."""

from urllib.parse import urlencode

from flask import Response, request
from flask_smorest import Blueprint

from pipesmith.examples import example, example_names, example_text
from schemas.fields import did_you_mean, shown
from schemas.process import Process
from schemas.registry import PROCESSES
from service.answers import JSON, json_answer, plain_answer
from service.description.documents import ref
from service.description.ogc import RELATION, link, process_description, process_summary
from service.description.operations import PROCESS_ID, answers, parameter
from service.problems import Refusal
from service.routes.manual import OPENAPI
from service.routes.queries import ProcessQuery, query
from service.state import address, state
from service.web.page import index

DESCRIPTION = "Least-cost pipe design as a service, verified by EPANET and SWMM."
_CLASSES = ("core", "ogc-process-description", "json", "oas30", "job-list", "dismiss")

blueprint = Blueprint("Discovery", __name__, description="What the service offers. No key is needed.")


def find_process(process_id: str) -> Process:
    if process_id not in PROCESSES:
        hint = did_you_mean(process_id, PROCESSES) or f" There are: {', '.join(PROCESSES)}."
        raise Refusal(404, "no-such-process", f"There is no process {shown(process_id)}.{hint}")
    return PROCESSES[process_id]


@blueprint.route("/")
@blueprint.doc(
    operationId="getLandingPage",
    parameters=[parameter("f", "query", "Outranks `Accept`.", enum=["json", "html"])],
    responses=answers("Links, or the web page.", {JSON: ref("LandingPage"), "text/html": {"type": "string"}}),
)
def landing_page() -> Response:
    """Links to the rest; for a browser, the web page"""
    wanted = request.args.get("f") or request.accept_mimetypes.best_match([JSON, "text/html"])
    if wanted in ("html", "text/html"):
        return index()
    links = [
        link(address("/"), "self", "This document"),
        link(address("/?f=html"), "alternate", "The web page", "text/html"),
        link(address("/openapi.json"), "service-desc", "The API in OpenAPI 3.0", OPENAPI),
        link(address("/docs"), "service-doc", "The API in Swagger UI", "text/html"),
        link(address("/conformance"), RELATION + "conformance", "Conformance classes"),
        link(address("/processes"), RELATION + "processes", "Processes"),
        link(address("/jobs"), RELATION + "job-list", "Your jobs"),
        link(address("/examples"), "related", "Example requests"),
    ]
    return json_answer({"title": "Pipesmith", "description": DESCRIPTION, "links": links})


@blueprint.route("/conformance")
@blueprint.doc(operationId="getConformanceClasses", responses=answers("The classes.", "Conformance"))
def conformance() -> Response:
    """The classes of OGC API - Processes 1.0 that this service meets"""
    classes = (*_CLASSES, "callback") if state().settings.callback_hosts else _CLASSES
    return json_answer(
        {"conformsTo": [f"http://www.opengis.net/spec/ogcapi-processes-1/1.0/conf/{name}" for name in classes]}
    )


@blueprint.route("/processes")
@query(blueprint, ProcessQuery)
@blueprint.doc(operationId="getProcesses", responses=answers("A page of processes.", "ProcessList", 400))
def list_processes(limit: int, offset: int) -> Response:
    """The processes"""
    links = [link(address("/processes"), "self", "Processes")]
    if offset + limit < len(PROCESSES):
        following = urlencode({"limit": limit, "offset": offset + limit})
        links.append(link(address(f"/processes?{following}"), "next", "More processes"))
    page = list(PROCESSES.values())[offset : offset + limit]
    return json_answer({"processes": [process_summary(process) for process in page], "links": links})


@blueprint.route("/processes/<processID>", parameters=[PROCESS_ID])
@blueprint.doc(operationId="getProcessDescription", responses=answers("The process.", "ProcessDescription", 404))
def describe_process(processID: str) -> Response:
    """A process's inputs and result as JSON Schema, with units, defaults and an example"""
    return json_answer(process_description(find_process(processID)))


@blueprint.route("/examples")
@blueprint.doc(operationId="getExamples", responses=answers("The examples.", "ExampleList"))
def list_examples() -> Response:
    """The packaged example requests"""
    examples = [
        {
            "name": name,
            "title": each["title"],
            "process": each["process"],
            "links": [link(address(f"/examples/{name}"), "self", "The request")],
        }
        for name, each in ((name, example(name)) for name in example_names())
    ]
    return json_answer({"examples": examples, "links": [link(address("/examples"), "self", "Examples")]})


@blueprint.route("/examples/<name>", parameters=[parameter("name", "path", "The example.", enum=example_names())])
@blueprint.doc(operationId="getExample", responses=answers("The request.", "Request", 404))
def show_example(name: str) -> Response:
    """An example request, which can be posted to its process as it is"""
    if name not in example_names():
        raise Refusal(404, "no-such-example", f"There is no example {shown(name)}. /examples lists them.")
    return plain_answer(example_text(name).encode(), JSON)

"""Against the schemas of OGC API - Processes 1.0, and with OWSLib as the client."""

from pathlib import Path

import pytest
import yaml
from jsonschema import Draft4Validator, FormatChecker
from referencing import Registry, Resource
from referencing.jsonschema import DRAFT4

from pipesmith.examples import example
from schemas.registry import PROCESSES

SCHEMAS = Path(__file__).parents[4] / "shared" / "data" / "ogc-processes" / "schemas"


@pytest.fixture(scope="module")
def conforms():
    if not SCHEMAS.is_dir():
        pytest.skip("the OGC schemas are not beside the checkout")
    # The alternatives of the standard's oneOf overlap, so that no string or whole number could pass.
    texts = {path.name: path.read_text().replace("oneOf", "anyOf") for path in SCHEMAS.glob("*.yaml")}
    registry = Registry().with_resources((name, Resource(yaml.safe_load(text), DRAFT4)) for name, text in texts.items())

    def check(document, name):
        Draft4Validator({"$ref": f"{name}.yaml"}, registry=registry, format_checker=FormatChecker()).validate(document)

    return check


def test_discovery(api, conforms):
    for path, name in (("/", "landingPage"), ("/conformance", "confClasses"), ("/processes", "processList")):
        conforms(api.get(path).json, name)
    conforms(api.get("/processes/none").json, "exception")


@pytest.mark.parametrize("process", PROCESSES)
def test_process_descriptions(api, conforms, process):
    description = api.get(f"/processes/{process}").json
    conforms(description, "process")
    for name, value in description["example"]["inputs"].items():
        Draft4Validator(description["inputs"][name]["schema"]).validate(value)


def test_the_life_of_a_job(service, conforms, widmoser):
    request = {"inputs": {name: {"value": value} for name, value in widmoser.items()}, "response": "document"}
    conforms(request, "execute")
    accepted = service.request("POST", "/processes/pressure-design/execution", json=request).json()
    job_id = accepted["jobID"]
    conforms(service.results(job_id).json(), "results")
    conforms(service.request("GET", "/jobs").json(), "jobList")
    for status in (accepted, service.status(job_id), service.request("DELETE", f"/jobs/{job_id}").json()):
        conforms(status, "statusInfo")
    conforms(service.results(job_id).json(), "exception")


def test_owslib_discovers_and_runs_a_process(service, monkeypatch):
    from owslib.ogcapi.processes import Processes

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    client = Processes(service.url)
    assert client.api()["openapi"].startswith("3.0.")
    assert "http://www.opengis.net/spec/ogcapi-processes-1/1.0/conf/core" in client.conformance()["conformsTo"]
    assert [process["id"] for process in client.processes()] == list(PROCESSES)
    inputs = client.process("conduit-capacity")["example"]["inputs"]
    job = client.execute("conduit-capacity", inputs, {"result": {"transmissionMode": "value"}}, async_=True)
    assert client.response_headers["Location"] == f"{service.url}/jobs/{job['jobID']}"
    conduits = service.results(job["jobID"]).json()["result"]["value"]["conduits"]
    assert [each["id"] for each in conduits] == [each["id"] for each in example("conduits")["inputs"]["conduits"]]

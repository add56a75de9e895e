"""Shorthands for the tests that use Flask's test client."""

from jobstore.records import owner_of, unpack_json, unpack_references, unpack_uploads
from jobstore.work import WorkStore
from service.state import EXTENSION

DESIGN = "/processes/pressure-design/execution"


def problem(response, status, kind):
    """The problem document, after checking all that every problem has."""
    assert (response.status_code, response.headers["Content-Type"]) == (status, "application/problem+json")
    document = response.json() if callable(response.json) else response.json
    assert document["type"].replace(":", "/").rpartition("/")[2] == kind
    assert document["status"] == status
    assert document["title"] and document["detail"]
    return document


def faults(response):
    return {error["pointer"]: error["message"] for error in problem(response, 422, "invalid-input")["errors"]}


def submit(api, inputs, path=DESIGN, **options):
    response = api.post(path, json={"inputs": inputs}, **options)
    assert response.status_code == 201, response.text
    return response.json["jobID"]


def stored(api, response):
    """The job, inputs, uploads and references that a worker would get."""
    assert response.status_code == 201, response.text
    state = api.application.extensions[EXTENSION]
    job = state.store.get(response.json["jobID"], owner_of(None))
    parts = WorkStore(state.settings).parts(job.id)
    return job, unpack_json(parts["inputs"]), unpack_uploads(parts), unpack_references(parts)

"""Through the real service, since results come from a worker."""

import pytest

from pipesmith.examples import example
from tests.service.calls import DESIGN, problem
from tests.support.service import eventually


@pytest.fixture(scope="module")
def done(service):
    """The status of a successful design."""
    status = service.wait(service.submit("pressure-design", example("widmoser")["inputs"]))
    assert status["status"] == "successful", status
    return status


def fetch(service, status, query="", **headers):
    return service.request("GET", f"/jobs/{status['jobID']}/results{query}", headers)


def test_a_finished_status_has_its_times_in_order(done):
    assert done["created"] <= done["started"] <= done["finished"] < done["expires"]
    assert done["progress"] == 100


def test_the_result_is_bare_and_the_same_with_and_without_gzip(service, done):
    packed, plain = fetch(service, done), fetch(service, done, **{"Accept-Encoding": "identity"})
    assert (packed.headers["Content-Encoding"], plain.headers.get("Content-Encoding")) == ("gzip", None)
    assert packed.json() == plain.json()
    assert plain.json()["verification"]["passed"] is True


def test_a_document_response_wraps_the_result(service, done, widmoser):
    wrapped = service.results(service.submit("pressure-design", widmoser, response="document")).json()
    assert list(wrapped) == ["result"]
    assert wrapped["result"]["value"]["pipes"] == fetch(service, done).json()["pipes"]


def test_every_format_that_the_status_links_is_served_as_its_type(service, done):
    links = [link for link in done["links"] if link["rel"] == "alternate"]
    assert len(links) >= 8
    for link in links:
        response = service.request("GET", link["href"].removeprefix(service.url))
        assert response.status_code == 200, (link, response.text)
        assert response.headers["Content-Type"].partition(";")[0] == link["type"]
        assert response.content


@pytest.mark.parametrize(
    ("query", "accept", "media_type"),
    [
        ("", None, "application/json"),
        ("", "application/json; charset=utf-8", "application/json"),
        ("", "application/json, text/plain, */*", "application/json"),
        ("", "application/json;q=0.5, text/csv", "text/csv; charset=utf-8"),
        ("", "text/html,application/xml;q=0.9,*/*;q=0.8", "text/html; charset=utf-8"),
        ("?f=INP", "application/json", "text/plain"),
    ],
)
def test_f_outranks_accept(service, done, query, accept, media_type):
    assert fetch(service, done, query, Accept=accept).headers["Content-Type"] == media_type


def test_files_are_named_and_the_report_may_run_no_script(service, done):
    disposition = fetch(service, done, "?f=inp").headers["Content-Disposition"]
    assert disposition == f'attachment; filename="pressure-design-{done["jobID"][:8]}.inp"'
    policy = fetch(service, done, "?f=html").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "script" not in policy


def test_an_unknown_format_lists_the_known_ones(service, done):
    assert "'geojson'" in problem(fetch(service, done, "?f=gejson"), 400, "invalid-parameter")["detail"]
    assert "dxf" in problem(fetch(service, done, Accept="application/pdf"), 406, "not-acceptable")["detail"]


def test_an_infeasible_job_fails_with_its_diagnosis_and_still_shows_its_inputs(service, widmoser):
    widmoser["criteria"]["min_pressure_m"] = 60
    status = service.wait(service.submit("pressure-design", widmoser))
    assert status["status"] == "failed"
    for query in ("", "?f=dxf"):
        # The source stands 50 m above every node.
        assert problem(fetch(service, status, query), 422, "infeasible")["diagnosis"][0]["shortfall_m"] >= 10
    assert fetch(service, status, "?f=request").json()["inputs"] == widmoser


def test_the_inputs_as_read_from_a_file_can_be_posted_again(service, done):
    files = {"network": ("design.inp", fetch(service, done, "?f=inp").content)}
    status = service.request("POST", "/processes/pressure-check/execution", files=files).json()
    from_file = service.results(status["jobID"]).json()
    request = service.request("GET", f"/jobs/{status['jobID']}/inputs").json()
    assert service.solve(request["process"], request["inputs"])["nodes"] == from_file["nodes"]


def test_a_file_that_cannot_be_read_fails_the_job_with_a_422(service):
    job_id = service.request("POST", DESIGN, files={"network": ("town.gpkg", b"\0\1\2")}).json()["jobID"]
    assert "town.gpkg" in problem(service.results(job_id), 422, "invalid-input")["errors"][0]["message"]
    problem(service.request("GET", f"/jobs/{job_id}/inputs"), 404, "result-not-ready")


def test_requests_are_counted_by_route_not_by_path(service, done):
    assert eventually(lambda: service.metric("pipesmith_http_requests_total", route="/jobs/<jobID>", status="200"))
    assert done["jobID"] not in service.request("GET", "/metrics").text

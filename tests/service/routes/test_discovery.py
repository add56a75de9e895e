import gzip
import json
import re

import pytest

from pipesmith.examples import example_names
from schemas.registry import PROCESSES
from tests.service.calls import problem

BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"


def test_the_root_is_a_page_for_browsers_and_json_for_everyone_else(api):
    assert api.get("/", headers={"Accept": BROWSER}).mimetype == "text/html"
    for path, accept in (("/", ""), ("/", "*/*"), ("/?f=json", BROWSER)):
        assert api.get(path, headers={"Accept": accept}).json["title"] == "Pipesmith"


def test_every_link_of_the_landing_page_leads_to_its_type(api):
    for link in api.get("/").json["links"]:
        response = api.get(link["href"])
        assert (response.status_code, response.mimetype) == (200, link["type"].partition(";")[0]), link


def test_callbacks_are_claimed_only_where_they_are_on(make_api):
    off, on = (make_api(callback_hosts=hosts).get("/conformance").json["conformsTo"] for hosts in ((), ("a.invalid",)))
    assert set(on) - set(off) == {"http://www.opengis.net/spec/ogcapi-processes-1/1.0/conf/callback"}


def test_the_process_list_is_paged(api):
    ids, address = [], "/processes?limit=4"
    while address:
        page = api.get(address).json
        assert len(page["processes"]) <= 4
        ids += [process["id"] for process in page["processes"]]
        address = next((link["href"] for link in page["links"] if link["rel"] == "next"), None)
    assert ids == list(PROCESSES)


def test_a_description_has_units_defaults_and_limits(api):
    inputs = api.get("/processes/pressure-design").json["inputs"]
    length = inputs["network"]["schema"]["properties"]["pipes"]["items"]["properties"]["length_m"]
    assert (length["format"], length["minimum"], length["exclusiveMinimum"]) == ("unit:m", 0, True)
    assert inputs["options"]["schema"]["properties"]["sizing"]["default"] == "split"
    assert (inputs["network"]["minOccurs"], inputs["options"]["minOccurs"]) == (1, 0)


@pytest.mark.parametrize("process", PROCESSES)
def test_the_example_in_a_description_is_accepted(api, process):
    example = api.get(f"/processes/{process}").json["example"]
    assert api.post(f"/processes/{process}/execution", json=example).status_code == 201


def test_an_unknown_process_gets_the_ogc_type_and_the_nearest_name(api):
    for response in (api.get("/processes/presure-design"), api.post("/processes/presure-design/execution", json={})):
        document = problem(response, 404, "no-such-process")
        assert document["type"] == "http://www.opengis.net/def/exceptions/ogcapi-processes-1/1.0/no-such-process"
        assert "'pressure-design'" in document["detail"]


def test_examples_are_listed_and_served(api):
    listed = api.get("/examples").json["examples"]
    assert [each["name"] for each in listed] == example_names()
    for each in listed:
        assert api.get(each["links"][0]["href"]).json["process"] == each["process"]
    problem(api.get("/examples/__init__"), 404, "no-such-example")


def test_large_answers_are_gzipped_for_those_who_ask(api):
    plain = api.get("/processes/pressure-design", headers={"Accept-Encoding": "gzip;q=0"})
    packed = api.get("/processes/pressure-design", headers={"Accept-Encoding": "br, gzip"})
    assert json.loads(gzip.decompress(packed.data)) == plain.json
    assert "Accept-Encoding" in packed.headers["Vary"]


def test_swagger_ui_loads_only_from_the_service(api):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(addresses) == 4
    for address in addresses:
        with api.get("/" + address) as response:
            assert response.status_code == 200

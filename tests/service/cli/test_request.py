import json

import pytest

from service.cli.exits import BadInput
from service.cli.outputs import plan_outputs
from service.cli.request import read_request


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job.json").write_text(json.dumps({"process": "sewer-design", "inputs": {"catalog": []}}), "utf-16")
    for name in ("town.inp", "prices.csv", "p.shp", "p.DBF", "p.shx", "p.qml", "other.dbf"):
        (tmp_path / name).write_text("[PIPES]")
    return tmp_path


def names(request):
    return {input_name: [name for name, _ in files] for input_name, files in request.files.items()}


def test_a_request_may_stand_among_network_files_and_a_catalogue_file_replaces_its_own():
    request = read_request(["town.inp", "job.json"], None, [("catalog", "prices.csv")])
    assert (request.process, request.inputs) == ("sewer-design", {})
    assert names(request) == {"network": ["town.inp"], "catalog": ["prices.csv"]}


@pytest.mark.parametrize("given", [["p.shp"], ["p.DBF", "p.shp", "p.shx"]])
def test_a_shapefile_brings_each_sidecar_once(given):
    assert sorted(names(read_request(given, None, []))["network"]) == ["p.DBF", "p.shp", "p.shx"]


def test_the_process_follows_the_file_unless_it_is_given(folder):
    (folder / "drains.inp").write_text("[TITLE]\n[Conduits]\n")
    (folder / "network.json").write_text('{"nodes": []}')
    assert read_request(["drains.inp"], None, []).process == "sewer-design"
    assert read_request(["network.json"], None, []).process == "pressure-design"
    assert read_request(["job.json"], "pressure-check", []).process == "pressure-check"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"inputs": {},\n}', "line 2, column 1"),
        ('{"inputs": {}}', "--process"),
        ('{"process": "a"}', "form"),
        (" ", "empty"),
    ],
)
def test_a_faulty_request_file_is_named(folder, text, message):
    (folder / "bad.json").write_text(text)
    with pytest.raises(BadInput, match=f"^bad.json .*{message}"):
        read_request(["bad.json"], None, [])


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.pdf", r"\.dxf"), ("missing/a.dxf", "folder"), ("./town.inp", "overwrite one of the inputs")],
)
def test_an_output_that_cannot_or_must_not_be_written_is_refused_before_the_job(name, message):
    with pytest.raises(BadInput, match=message):
        plan_outputs([name], read_request(["town.inp"], None, []))


def test_a_file_that_the_process_cannot_take_is_refused():
    with pytest.raises(BadInput, match=r"^prices\.csv: pressure-check takes no file as catalog"):
        read_request(["town.inp"], "pressure-check", [("catalog", "prices.csv")])

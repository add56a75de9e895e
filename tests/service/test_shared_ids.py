"""A node and a pipe may share an id, so whatever points at one says which it means."""

from tests.support.networks import catalog, shared_ids


def named(findings):
    return [(each["element"], each["id"]) for each in findings]


def test_violations(service):
    assert named(service.solve("pressure-check", shared_ids())["verification"]["violations"]) == [
        ("node", "2"),
        ("link", "1"),
    ]


def test_diagnoses_and_warnings(service):
    inputs = shared_ids()
    for pipe in inputs["network"]["pipes"]:
        del pipe["existing"]
    for diameters, meant in (([100], ("link", "1")), ([200], ("node", "2"))):
        job = service.submit("pressure-design", inputs | {"catalog": catalog(diameters)})
        assert named(service.results(job).json()["diagnosis"]) == [meant]

    inputs["network"]["nodes"][1] |= {"elevation_m": 0, "demand_lps": 0}
    sizes = [catalog([200])[0] | {"pressure_rating_m": 160}, catalog([250])[0] | {"name": "1"}]
    warnings = service.solve("pressure-design", inputs | {"catalog": sizes})["warnings"]
    assert {(each["code"], each["element"], *each["ids"]) for each in warnings if each["ids"]} == {
        ("no-flow", "link", "2"),
        ("unrated-size", "size", "1"),
    }

"""A network without a design says why, and what it says mends it."""

import re
from math import ceil

import pytest

from pipesmith.outcomes import Infeasible
from tests.pressure.tree.requests import fork, gradient, request, with_classes
from tests.support.engine import solve

LEAST_LOSS = ceil(100 * 1000 * gradient(15, 200)) / 100


def refusal(inputs):
    with pytest.raises(Infeasible) as raised:
        solve("pressure-design", inputs)
    return raised.value


@pytest.mark.parametrize("sizing", ["split", "single"])
def test_the_worst_nodes_come_first_with_a_source_head_that_does(sizing):
    found = refusal(fork(head=76, sizing=sizing))
    main = 1200 * gradient(25, 200)
    assert [(each.id, each.shortfall) for each in found.diagnosis] == [
        ("B", pytest.approx(4 + main + 700 * gradient(12, 200))),
        ("A", pytest.approx(main - 1)),
    ]
    head = float(re.search(r"Raise source S to ([\d.]+) m", found.detail)[1])
    assert solve("pressure-design", fork(head=head, sizing=sizing))["verification"]["passed"]
    assert refusal(fork(head=head - 0.011, sizing=sizing)).diagnosis[0].id == "B"


def test_each_system_names_its_own_source():
    inputs = request([("A", 60, 15), ("B", 40, 15)], [("S", "A", 1000), ("T", "B", 1000)])
    inputs["network"]["sources"].append({"id": "T", "head_m": 50})
    assert f"Raise source T to {60 + LEAST_LOSS:.2f} m" in refusal(inputs).detail


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        (
            {"max_velocity_mps": 0.5},
            "max_velocity_mps excludes D80, D100, D150 and 1 more (D200 would run at 0.80 m/s)",
        ),
        ({"max_gradient_m_km": 2}, "max_gradient_m_km excludes"),
        ({"min_gradient_m_km": 400}, "min_gradient_m_km excludes"),
    ],
)
def test_a_pipe_that_no_size_fits_names_the_limit(limit, words):
    first = refusal(fork(criteria={"min_pressure_m": 20} | limit)).diagnosis[0]
    assert first.id == "SA"
    assert words in first.message


def test_ratings_that_are_too_low():
    assert "60.0 m is needed" in refusal(with_classes(fork(), weak=40, strong=50)).detail
    inputs = with_classes(fork(head=60), weak=30, strong=40)
    inputs["network"]["sources"][0]["lift"] = {"max_m": 50, "cost_per_m": 1}
    found = refusal(inputs)
    assert found.diagnosis[0].id == "AC"
    assert "20.00 m of lift" in found.detail


def test_too_much_pressure():
    found = refusal(request([("A", 0, 1, {"max_pressure_m": 60})], [("S", "A", 100)]))
    assert f"Node A has {40 - 100 * gradient(1, 80):.2f} m too much pressure" in found.detail


def test_a_minimum_in_conflict_with_a_maximum_names_both_nodes():
    inputs = fork()
    inputs["network"]["nodes"][0]["max_pressure_m"] = 22
    found = refusal(inputs)
    assert [each.id for each in found.diagnosis] == ["B", "A"]
    assert found.diagnosis[0].shortfall == pytest.approx(3 + 700 * gradient(12, 200))


def test_whole_sizes_that_miss_a_narrow_window():
    inputs = request([("A", 60, 15, {"max_pressure_m": 22})], [("S", "A", 1000)], sizing="single")
    assert "allow split pipes" in refusal(inputs).detail


def test_devices_that_stand_in_the_way():
    inputs = request([("V", 40, 0), ("A", 60, 15)], [("V", "A", 1000)])
    link = {"id": "X", "from": "S", "to": "V"}
    inputs["network"]["valves"] = [link | {"type": "prv", "diameter_mm": 100, "setting_m": 30}]
    assert f"setting of the reducing valve above it by at least {10 + LEAST_LOSS:.2f} m" in refusal(inputs).detail
    inputs["network"]["pipes"][0] |= {"from": "A", "to": "V", "status": "check-valve"}
    assert "VA passes water one way only" in refusal(inputs).detail
    inputs = request([("V", 40, 0), ("A", 60, 15)], [("V", "A", 1000)])
    inputs["network"]["pumps"] = [link | {"curve": [[5, 30]]}]
    assert "beyond the end of its curve" in refusal(inputs).detail

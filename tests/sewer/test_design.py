"""`sewer-design` as its caller sees it: flows, levels, costs, and the reasons for having no design."""

import copy
import random
import re

import pytest

from pipesmith.examples import example
from pipesmith.formats.tables.results import result_tables
from pipesmith.outcomes import Infeasible
from tests.support.engine import solve
from tests.support.sewers import random_sewer, sewer_catalog, sewer_line


def design(request):
    return solve("sewer-design", request)


def refusal(request):
    with pytest.raises(Infeasible) as raised:
        design(request)
    return raised.value


def by_id(rows):
    return {row["id"]: row for row in rows}


@pytest.fixture(scope="module")
def village():
    return design(example("village-sewer")["inputs"])


def test_flows_follow_munz(village):
    pipe = by_id(village["pipes"])["H2-H3"]
    dry = 2.4 * 170 * (25 + 30) / 86_400
    assert pipe["dry_weather_flow_lps"] == pytest.approx(dry)
    assert pipe["flow_lps"] == pytest.approx(150 * (0.35 * 0.35 + 0.3 * 0.4) + dry)


def test_a_steep_lane_gets_a_drop_and_a_cellar_its_level(village):
    manholes = by_id(village["manholes"])
    assert manholes["H2"]["drop_m"] > 1
    assert 2.99 < by_id(village["pipes"])["H2-H3"]["velocity_mps"] <= 3
    assert manholes["S1"]["invert_m"] == 419.4


def test_costs_add_up_and_fill_the_tables(village):
    summary = village["summary"]
    assert sum(each["cost"] for each in village["pipes"] + village["manholes"]) == pytest.approx(summary["cost"])
    assert sum(each["cost"] for each in village["quantities"]) == pytest.approx(summary["pipe_cost"])
    tables = result_tables("sewer-design", village)
    assert [table.name for table in tables] == ["pipes", "manholes", "hydraulics", "quantities", "summary"]


def test_a_given_flow_is_carried_on():
    request = sewer_line([13, 12.5, 12, 11.5], flow_lps=10)
    request["network"]["pipes"][1]["design_flow_lps"] = 30
    request["network"]["manholes"][2]["inflow_lps"] = 5
    assert [pipe["flow_lps"] for pipe in design(request)["pipes"]] == [10, 30, 35]


def test_fixed_levels_off_the_grid_are_met_exactly():
    request = sewer_line([12.003, 11.517, 11.049])
    for manhole, level in zip(request["network"]["manholes"][1:], (9.7371, 9.1234), strict=True):
        manhole |= {"min_invert_m": level, "max_invert_m": level}
    assert [each["invert_m"] for each in design(request)["manholes"][1:]] == [9.7371, 9.1234]


def test_the_cost_depends_on_neither_datum_nor_order_and_falls_with_the_step():
    request = random_sewer(4, 30)
    moved = copy.deepcopy(request)
    for manhole in moved["network"]["manholes"]:
        manhole["ground_m"] += 2345.6789
    for rows in (moved["catalog"], moved["network"]["manholes"], moved["network"]["pipes"]):
        random.Random(1).shuffle(rows)
    cost = design(request)["summary"]["cost"]
    assert design(moved)["summary"]["cost"] == pytest.approx(cost, rel=1e-9)
    assert design(request | {"options": {"level_step_m": 0.005}})["summary"]["cost"] < cost
    assert design(request | {"options": {"level_step_m": 0.05}})["summary"]["cost"] > cost


def test_a_flat_network_names_the_pump_and_the_depth_that_would_do():
    request = sewer_line([10] * 13, flow_lps=20, max_depth_m=3)
    error = refusal(request)
    (finding,) = error.diagnosis
    assert "min_velocity_mps" in finding.message and "max_depth_m" in finding.message and finding.shortfall > 0
    site = int(re.search(r"Pumping at manhole M(\d+)", error.detail)[1])
    assert finding.id == f"P{site}"
    for pipes in (site, 12 - site):
        assert design(sewer_line([10] * (pipes + 1), flow_lps=20, max_depth_m=3))["verification"]["passed"]

    extra = float(re.search(r"max_depth_m by (\S+) m", error.detail)[1])
    assert design(sewer_line([10] * 13, flow_lps=20, max_depth_m=3 + extra))["summary"]["max_depth_m"] > 3
    refusal(sewer_line([10] * 13, flow_lps=20, max_depth_m=3 + extra - 0.01))


def test_an_outlet_that_lies_too_high_is_told_the_level_that_would_do():
    request = sewer_line([10, 10, 10])
    request["network"]["manholes"][2]["min_invert_m"] = 8.6
    error = refusal(request)
    assert "max_depth_m" not in error.detail
    level = float(re.search(r"Lower min_invert_m there to (\S+) m", error.diagnosis[0].message)[1])
    request["network"]["manholes"][2]["min_invert_m"] = level
    assert design(request)["manholes"][2]["invert_m"] == level


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (sewer_line([30, 10]), ["max_velocity_mps", "max_depth_m", "add a manhole"]),
        (sewer_line([11, 10], flow_lps=800), ["max_filling", "max_velocity_mps", "larger size"]),
        (sewer_line([11, 10], flow_lps=5000), ["max_velocity_mps", "runs full"]),
        (sewer_line([11, 10], max_depth_m=1.1), ["min_cover_m", "max_depth_m"]),
        (sewer_line([11, 10], flow_lps=0.001), ["min_velocity_mps", "max_slope", "small_flow"]),
        (sewer_line([11, 10], length=2, max_velocity_mps=1) | {"options": {"level_step_m": 0.3}}, ["level_step_m"]),
    ],
)
def test_rules_in_conflict_are_named(request_, words):
    finding = refusal(request_).diagnosis[0]
    assert finding.id == "P0" and all(word in finding.message for word in words), finding


def test_a_pipe_without_flow_needs_the_small_flow_rule():
    request = sewer_line([12, 11.5, 11], flow_lps=0)
    request["network"]["manholes"][1]["inflow_lps"] = 20
    assert "carries no flow" in refusal(request).diagnosis[0].message
    request["criteria"]["small_flow"] = {"up_to_lps": 0, "min_slope": 0.01}
    result = design(request)
    assert result["pipes"][0]["slope"] == pytest.approx(0.01) and result["pipes"][0]["filling"] == 0
    assert "no-flow" in {warning["code"] for warning in result["warnings"]}


def test_a_size_that_would_have_to_shrink_is_named():
    request = sewer_line([12, 11.5, 11])
    request["network"]["pipes"][0]["sizes"] = ["DN400"]
    request["network"]["pipes"][1]["sizes"] = ["DN300"]
    error = refusal(request)
    assert error.diagnosis[0].id == "P1" and "never shrinks" in error.diagnosis[0].message


def test_depths_beyond_the_price_table_are_flagged():
    request = sewer_line([10, 10], flow_lps=20) | {"catalog": sewer_catalog([250])}
    request["catalog"][0]["price_by_depth"] = [[1, 100], [1.2, 120]]
    assert "beyond-price-table" in {warning["code"] for warning in design(request)["warnings"]}

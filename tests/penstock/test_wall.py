"""Walls and water hammer."""

from math import pi, sqrt

import pytest

from tests.penstock.requests import (
    codes,
    design,
    diameters_of,
    plain,
    random_penstock,
    rises_by_waves,
    walls_and_surges,
)

ONE = [{"id": "only", "length_m": 900, "head_m": 300, "max_head_m": 300}]


def with_steel(**steel):
    inputs = plain(diameters_mm=[1500])
    inputs["steel"] |= steel
    return inputs


def walls(inputs):
    return [section["wall_mm"] for section in design(inputs)["sections"]]


def test_hoop_wall_in_steiners_units():
    """t [cm] = h d / (200 S e), with S in t/cm2."""
    assert walls(with_steel(allowable_stress_mpa=98.1))[1] == pytest.approx(10 * 230 * 1.5 / (200 * 1 * 0.85))


def test_allowance_and_minimum_walls():
    top, foot = walls(with_steel())
    assert walls(with_steel(corrosion_allowance_mm=2, min_wall_mm=8)) == pytest.approx([8, foot + 2])
    assert top < 2008 / 400
    assert walls(with_steel(handling_minimum=True)) == pytest.approx([2008 / 400, foot])
    assert "thin-wall" in codes(design(with_steel()))
    assert "thin-wall" not in codes(design(with_steel(handling_minimum=True)))


def test_the_wall_is_sized_for_the_deepest_point_or_says_that_it_is_not():
    inputs = with_steel()
    foot = walls(inputs)[1]
    inputs["sections"][1]["max_head_m"] = 345
    result = design(inputs)
    assert result["sections"][1]["wall_mm"] == pytest.approx(1.5 * foot)
    assert [w["ids"] for w in result["warnings"] if w["code"] == "wall-for-middle"] == [["top"]]


def test_warnings_of_collapse_and_of_a_thick_shell():
    assert "vacuum-collapse" in codes(design(with_steel(min_wall_mm=8)))
    assert "vacuum-collapse" not in codes(design(with_steel(min_wall_mm=10)))
    assert "thick-wall" in codes(design(with_steel(allowable_stress_mpa=20)))


@pytest.mark.parametrize("closing", [0, 0.4, 1.2, 3, 9, 600])
def test_one_pipe_has_joukowskys_or_michauds_surge_and_the_simulation_agrees(closing):
    result = design(plain(sections=ONE, surge={"closing_s": closing}))
    (section,) = result["sections"]
    d, t, v = section["diameter_mm"], section["wall_mm"], section["velocity_mps"]
    a = sqrt(2.2e6) / sqrt(1 + 2.2 * d / (210 * t))
    is_fast = closing < 2 * 900 / a
    surge = a * v / 9.81 if is_fast else 2 * 900 * v / (9.81 * closing)
    assert section["surge_m"] == pytest.approx(surge)
    assert section["simulated_surge_m"] == pytest.approx(surge, rel=1e-3)
    assert t == pytest.approx(9810 * (300 + surge) * d / (2 * 140e6 * 0.85))
    assert ("fast-closure" in codes(result)) == is_fast
    assert not {"reflected-surge", "no-surge"} & codes(result)


def test_the_simulation_has_the_linear_envelope_of_a_uniform_pipe():
    sections = [{"id": f"S{n}", "length_m": 200, "head_m": 50 * n} for n in range(1, 6)]
    inputs = with_steel(min_wall_mm=40) | {"sections": sections, "surge": {"closing_s": 6}}
    simulated = [section["simulated_surge_m"] for section in design(inputs)["sections"]]
    velocity = 5 / 1.767146
    assert simulated == pytest.approx([2 * 200 * n * velocity / (9.81 * 6) for n in range(1, 6)], rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_michauds_surge_bounds_the_rise_at_the_turbine_of_any_line(seed):
    inputs = random_penstock(seed, 5) | {"surge": {"closing_s": 8}}
    result = design(inputs)
    last = result["sections"][-1]
    assert 0.7 * last["surge_m"] < last["simulated_surge_m"] <= last["surge_m"] * (1 + 1e-9)
    _, surges = walls_and_surges(inputs, diameters_of(result))
    assert last["surge_m"] == pytest.approx(surges[-1])
    assert all(s["surge_m"] >= surge * (1 - 1e-9) for s, surge in zip(result["sections"], surges, strict=True))


@pytest.mark.parametrize("closing", [0.5, 1.5, 3, 8])
@pytest.mark.parametrize("seed", range(3))
def test_every_wall_holds_the_reflected_waves(seed, closing):
    """By the closed formulas alone, these walls would be overstressed by up to a third."""
    inputs = random_penstock(seed, 6) | {"surge": {"closing_s": closing}}
    result, steel = design(inputs), inputs["steel"]
    for given, section, rise in zip(
        inputs["sections"], result["sections"], rises_by_waves(inputs, result), strict=True
    ):
        stress = 9810e-6 * (given["head_m"] + rise) * section["diameter_mm"] / (2 * section["wall_mm"])
        assert stress < 1.01 * steel["allowable_stress_mpa"] * steel["joint_efficiency"]
        assert section["simulated_surge_m"] <= section["surge_m"] * (1 + 1e-9)
    kilograms = sum(s["length_m"] * s["diameter_mm"] * s["wall_mm"] for s in result["sections"]) * 7850e-6 * pi
    interest = kilograms * (1 + steel["extra_weight"]) * steel["price_per_kg"] * inputs["finance"]["interest_percent"]
    assert result["summary"]["annual_interest"] == pytest.approx(interest / 100)
    assert result["single_diameter"]["extra_annual_cost"] >= 0


def test_large_reflections_are_pointed_out():
    assert {"reflected-surge", "column-separation"} <= codes(design(plain(surge={"closing_s": 1.1})))
    assert not {"reflected-surge", "column-separation"} & codes(design(plain(surge={"closing_s": 90})))

"""Requests for `penstock-design`, and its yearly cost worked out anew in plain arithmetic."""

import random
from math import pi, sqrt

import numpy as np

from tests.support.engine import solve


def design(inputs):
    return solve("penstock-design", inputs)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def plain(**changes):
    return {
        "sections": [{"id": "top", "length_m": 250, "head_m": 70}, {"id": "foot", "length_m": 400, "head_m": 230}],
        "duty": [{"flow_m3s": 5, "hours_per_day": 7}, {"flow_m3s": 2, "hours_per_day": 11}],
        "plant": {"efficiency": 0.8, "power_value_per_kw_year": 700},
        "steel": {"price_per_kg": 6, "allowable_stress_mpa": 140, "joint_efficiency": 0.85, "extra_weight": 0.1},
        "finance": {"interest_percent": 4, "upkeep_percent": 2, "upkeep_basis": "surface"},
        "chezy_c": 90,
    } | changes


def random_penstock(seed, sections=3):
    rng = random.Random(seed)
    heads = sorted(rng.uniform(60, 700) for _ in range(sections))
    length = rng.uniform(600, 1500) / sections
    return {
        "sections": [
            {"id": f"S{index}", "length_m": length * rng.uniform(0.3, 1.7), "head_m": head}
            for index, head in enumerate(heads)
        ],
        "duty": [{"flow_m3s": rng.uniform(2, 12), "hours_per_day": rng.uniform(3, 8)} for _ in range(3)],
        "plant": {"efficiency": rng.uniform(0.7, 0.92), "power_value_per_kw_year": rng.uniform(300, 1200)},
        "steel": {
            "price_per_kg": rng.uniform(2, 8),
            "allowable_stress_mpa": rng.uniform(100, 250),
            "joint_efficiency": rng.uniform(0.7, 1),
            "extra_weight": rng.uniform(0, 0.3),
        },
        "finance": {
            "interest_percent": rng.uniform(2, 8),
            "upkeep_percent": rng.uniform(0.5, 4),
            "upkeep_basis": rng.choice(["surface", "weight"]),
            "wear_percent": rng.uniform(0, 1),
        },
        "chezy_c": rng.uniform(70, 110),
    }


def walls_and_surges(inputs, diameters):
    """In metres, iterated upward from no surge; the engine comes from above."""
    steel, peak = inputs["steel"], max(row["flow_m3s"] for row in inputs["duty"])
    velocities = [4 * peak / (pi * d * d) for d in diameters]
    surges = [0.0] * len(diameters)
    while True:
        walls = []
        for section, d, surge in zip(inputs["sections"], diameters, surges, strict=True):
            hoop = 9810 * (section["head_m"] + surge) * d / (2e6 * steel["allowable_stress_mpa"])
            wall = hoop / steel["joint_efficiency"] + steel.get("corrosion_allowance_mm", 0) / 1000
            walls.append(max(wall, steel.get("min_wall_mm", 0) / 1000))
        if "surge" not in inputs:
            return walls, surges
        speeds = [sqrt(2.2e6 / (1 + 2.2 * d / (210 * t))) for d, t in zip(diameters, walls, strict=True)]
        sudden = max(a * v for a, v in zip(speeds, velocities, strict=True)) / 9.81
        before, surges, momentum = surges, [], 0.0
        for section, v in zip(inputs["sections"], velocities, strict=True):
            momentum += section["length_m"] * v
            surges.append(min(sudden, 2 * momentum / (9.81 * inputs["surge"]["closing_s"])))
        if surges[-1] - before[-1] < 1e-9:
            return walls, surges


def yearly_cost(inputs, diameters):
    plant, steel, finance, duty = (inputs[name] for name in ("plant", "steel", "finance", "duty"))
    use = sum(row["flow_m3s"] * row["hours_per_day"] for row in duty) / (24 * max(row["flow_m3s"] for row in duty))
    upkeep = finance["upkeep_percent"] + finance.get("wear_percent", 0) * use
    total = 0.0
    for section, d, wall in zip(inputs["sections"], diameters, walls_and_surges(inputs, diameters)[0], strict=True):
        lost_kw = 0.0
        for row in duty:
            velocity = 4 * row["flow_m3s"] / (pi * d * d)
            lost_kw += (
                9.81 * row["flow_m3s"] * 4 * velocity**2 / (inputs["chezy_c"] ** 2 * d) * row["hours_per_day"] / 24
            )
        per_wall = 7850 * pi * d * (1 + steel["extra_weight"]) * steel["price_per_kg"]
        upkept = 0.01 if finance["upkeep_basis"] == "surface" else wall
        steel_cost = per_wall * (wall * finance["interest_percent"] + upkept * upkeep) / 100
        total += section["length_m"] * (lost_kw * plant["efficiency"] * plant["power_value_per_kw_year"] + steel_cost)
    return total


def diameters_of(result):
    return [section["diameter_mm"] / 1000 for section in result["sections"]]


def rises_by_waves(inputs, result):
    """Each section's greatest rise, by following pressure waves through delay lines with a reflection at each joint."""
    peak, closing = max(row["flow_m3s"] for row in inputs["duty"]), inputs["surge"]["closing_s"]
    d, t, length = (np.array([s[key] for s in result["sections"]]) for key in ("diameter_mm", "wall_mm", "length_m"))
    speed = np.sqrt(2.2e6 / (1 + 2.2 * d / (210 * t)))
    step = (length / speed).sum() / 300
    cells = np.round(length / speed / step).astype(int)
    impedance = np.repeat(speed / (9.81 * pi * (d / 2000) ** 2), cells)
    reflected = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    down, up, highest = np.zeros((3, cells.sum()))
    for time in np.arange(step, closing + 2400 * step, step):
        at_valve = down[-1] + impedance[-1] * peak * min(time / closing, 1)
        scattered = reflected * (down[:-1] - up[1:])
        down, up = np.append(-up[0], down[:-1] + scattered), np.append(up[1:] + scattered, at_valve)
        highest = np.maximum(highest, down + up)
    return np.maximum.reduceat(highest, cells.cumsum() - cells)

"""Networks for tests and benchmarks: seeded random ones, and one whose nodes and pipes share their ids."""

import random

DIAMETERS = (50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800, 900, 1000, 1200)


def catalog(diameters=DIAMETERS):
    return [{"name": f"DN{d}", "diameter_mm": d, "price_per_m": round(20 + 0.06 * d**1.45, 2)} for d in diameters]


def random_tree(pipes, seed=0, shape="bushy", sizing="split"):
    """A feasible tree whose pressures bind: `bushy` hangs each node on any earlier one, `line` on the last."""
    rng = random.Random(seed)
    demand = min(4.0, 800 / pipes)
    reach = 300 if shape == "bushy" else min(300, 20_000 / pipes)
    places = [{"id": "S", "head_m": 110.0, "x": 0.0, "y": 0.0}]
    links = []
    for index in range(1, pipes + 1):
        parent = places[rng.randrange(index) if shape == "bushy" else -1]
        dx, dy = reach * rng.uniform(0.3, 1.2), reach * rng.uniform(-1, 1)
        node = {
            "id": f"N{index}",
            "elevation_m": round(rng.uniform(30, 60), 2),
            "demand_lps": demand * rng.uniform(0.2, 1.8),
        }
        places.append(node | {"x": parent["x"] + dx, "y": parent["y"] + dy})
        links.append({"id": f"P{index}", "from": parent["id"], "to": node["id"], "length_m": (dx**2 + dy**2) ** 0.5})
    return {
        "network": {"sources": places[:1], "nodes": places[1:], "pipes": links},
        "catalog": catalog(),
        "friction": {"law": "colebrook", "roughness_mm": 0.1},
        "criteria": {"min_pressure_m": 25, "max_velocity_mps": 3},
        "options": {"sizing": sizing},
    }


def shared_ids():
    """For `pressure-check`. Pipe 1 is too fast (2.5 m/s), and node 2 too high. Node 1 and pipe 2 are sound."""
    nodes = [
        {"id": "1", "elevation_m": 0, "demand_lps": 19, "x": 100, "y": 0},
        {"id": "2", "elevation_m": 80, "demand_lps": 1, "x": 100, "y": 100},
    ]
    pipes = [
        {"id": end, "from": start, "to": end, "length_m": 100, "existing": {"diameter_mm": 100}}
        for start, end in ("S1", "12")
    ]
    return {
        "network": {"sources": [{"id": "S", "head_m": 100, "x": 0, "y": 0}], "nodes": nodes, "pipes": pipes},
        "friction": {"law": "colebrook", "roughness_mm": 0.1},
        "criteria": {"min_pressure_m": 30, "max_velocity_mps": 2},
    }

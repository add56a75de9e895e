"""Seeded sewer requests for tests and benchmarks."""

import math
import random

DIAMETERS = (200, 250, 300, 400, 500, 600, 800, 1000, 1200, 1400, 1600, 2000, 2400, 3000)


def sewer_catalog(diameters=DIAMETERS):
    depths = (1, 2, 3, 4, 6, 8, 12)
    return [
        {
            "name": f"DN{d}",
            "diameter_mm": d,
            "price_by_depth": [
                [h, 40 + 400 * (d / 1000) ** 1.5 + (0.8 + d / 1000) * (50 * h + 12 * h * h)] for h in depths
            ],
            "manhole_price_by_depth": [[h, (800 + 600 * h + 70 * h * h) * (0.8 + d / 1000)] for h in depths],
        }
        for d in diameters
    ]


def random_sewer(seed, pipes, *, grade=0.004, bumps=0.3, lengths=(30, 90), inflow=(1, 6), **criteria):
    """Streets of about ten pipes that branch off at random, on ground that rises from the outlet by `grade`."""
    rng = random.Random(seed)
    manholes, links, trend = [{"id": "M0", "ground_m": 100.0, "x": 0.0, "y": 0.0}], [], [100.0]
    for index in range(1, pipes + 1):
        below = index - 1 if rng.random() < 0.9 else rng.randrange(min(1, index - 1), index)
        length, bearing = round(rng.uniform(*lengths), 1), rng.uniform(0, math.pi)
        trend.append(trend[below] + grade * length * rng.uniform(0, 2))
        manholes.append(
            {
                "id": f"M{index}",
                "ground_m": round(trend[-1] + rng.uniform(-bumps, bumps), 2),
                "inflow_lps": round(rng.uniform(*inflow), 3),
                "x": round(manholes[below]["x"] + length * math.cos(bearing), 2),
                "y": round(manholes[below]["y"] + length * math.sin(bearing), 2),
            }
        )
        links.append({"id": f"P{index}", "from": f"M{index}", "to": f"M{below}", "length_m": length})
    limits = {"min_cover_m": 1, "max_depth_m": 12, "max_filling": 0.8, "min_velocity_mps": 0.7, "max_velocity_mps": 5}
    return {
        "network": {"outlet": "M0", "manholes": manholes, "pipes": links},
        "catalog": sewer_catalog(),
        "friction": {"law": "strickler", "manning_n": 0.013},
        "criteria": limits | {"small_flow": {"up_to_lps": 15, "min_slope": 0.004}} | criteria,
    }


def sewer_line(grounds, flow_lps=50, length=80, **criteria):
    """Manholes M0, M1, ... in a row, joined by P0, P1, ..., with all flow entering at the first."""
    manholes = [{"id": f"M{index}", "ground_m": ground} for index, ground in enumerate(grounds)]
    manholes[0]["inflow_lps"] = flow_lps
    pipes = [{"id": f"P{i}", "from": f"M{i}", "to": f"M{i + 1}", "length_m": length} for i in range(len(grounds) - 1)]
    limits = {"min_cover_m": 1, "max_depth_m": 5, "max_filling": 0.8, "min_velocity_mps": 0.7, "max_velocity_mps": 3}
    return {
        "network": {"outlet": manholes[-1]["id"], "manholes": manholes, "pipes": pipes},
        "catalog": sewer_catalog(DIAMETERS[:6]),
        "friction": {"law": "strickler", "manning_n": 0.013},
        "criteria": limits | criteria,
    }

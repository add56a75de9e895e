"""Requests for `building-supply`."""

from tests.support.engine import solve

FLAT = [
    {"name": "basin", "count": 6, "flow_lps": 0.1, "open_probability": 0.02},
    {"name": "shower", "count": 4, "flow_lps": 0.2, "open_probability": 0.05},
]
STEEL = [
    {"name": f"DN{size}", "diameter_mm": size, "price_per_m": round(12 + 0.2 * size**1.5, 2)}
    for size in (20, 25, 32, 40, 50)
]
COLEBROOK = {"law": "colebrook", "roughness_mm": 0.05}


def tower(floors, mains, *, building=None, supply=None, **inputs):
    """The paper's building: floors of 2.75 m, with the highest outlet 1.2 m above each."""
    shape = {"floors": floors, "floor_height_m": 2.75, "outlet_height_m": 1.2, "use": "residential"}
    source = {"min_mains_pressure_m": mains, "central_reducer": True}
    return {"building": shape | (building or {}), "supply": source | (supply or {})} | inputs


def design(*arguments, **inputs):
    return solve("building-supply", tower(*arguments, **inputs))


def warnings(result):
    return {warning["code"]: warning for warning in result["warnings"]}


def spans(result):
    return [(zone["first_floor"], zone["last_floor"], zone["supply"]) for zone in result["zones"]]

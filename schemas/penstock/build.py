"""Valid inputs of `penstock-design` as the engine's Penstock."""

from math import inf

import numpy as np

from pipesmith.penstock.model import Duty, Finance, Penstock, Sections, Steel, chezy
from schemas.fields import Document
from schemas.friction import build_friction
from schemas.pressure.network_build import column

HOURS_PER_YEAR = 8760


def build_penstock(data: Document) -> Penstock:
    sections, plant, steel, finance = (data[name] for name in ("sections", "plant", "steel", "finance"))
    per_kw_year = plant.get("power_value_per_kw_year") or plant["energy_price_per_kwh"] * HOURS_PER_YEAR
    return Penstock(
        sections=Sections(
            ids=tuple(section["id"] for section in sections),
            length=column(sections, "length_m"),
            head=column(sections, "head_m"),
            max_head=column(sections, "max_head_m"),
            minor_loss=column(sections, "minor_loss"),
        ),
        duty=Duty(column(data["duty"], "flow_m3s"), column(data["duty"], "hours_per_day") / 24),
        efficiency=plant["efficiency"],
        power_value=per_kw_year / 1000,
        steel=Steel(
            price=steel["price_per_kg"],
            allowable_stress=steel["allowable_stress_mpa"] * 1e6,
            joint_efficiency=steel["joint_efficiency"],
            extra_weight=steel["extra_weight"],
            density=steel["density_kg_m3"],
            elastic_modulus=steel["elastic_modulus_gpa"] * 1e9,
            min_wall=steel["min_wall_mm"] / 1000,
            corrosion_allowance=steel["corrosion_allowance_mm"] / 1000,
            handling_minimum=steel["handling_minimum"],
        ),
        finance=Finance(
            interest=finance["interest_percent"] / 100,
            upkeep=finance["upkeep_percent"] / 100,
            wear=finance["wear_percent"] / 100,
            by_surface=finance["upkeep_basis"] == "surface",
        ),
        friction=chezy(data["chezy_c"]) if "chezy_c" in data else build_friction(data["friction"]),
        diameters=np.unique(data["diameters_mm"]) / 1000 if "diameters_mm" in data else None,
        closing_time=data["surge"]["closing_s"] if "surge" in data else None,
        max_velocity=data.get("max_velocity_mps", inf),
    )

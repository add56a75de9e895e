"""`building-supply`."""

from schemas.building.build import build_building
from schemas.building.checks import building_faults
from schemas.building.dump import dump_supply
from schemas.building.inputs import BuildingInputs
from schemas.building.result import BuildingResult
from schemas.process import Process

BUILDING_SUPPLY = Process(
    id="building-supply",
    title="Water supply of a high-rise",
    description="Divides a tall building into pressure zones, and sizes its booster, vessel and risers.",
    example="high-rise",
    inputs=BuildingInputs,
    result=BuildingResult,
    check=building_faults,
    build=build_building,
    dump=dump_supply,
    is_long=lambda building: building.price_list is not None and building.floors > 150,
)

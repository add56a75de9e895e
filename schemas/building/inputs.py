"""The inputs of `building-supply`."""

from typing import Any, get_args

from pipesmith.building.booster import MOTOR_CYCLES
from pipesmith.building.demand import DIN_CONSTANTS, Method
from schemas.fields import Choice, Flag, Id, Items, Number, Part, Points, Rows, Strict, Whole
from schemas.friction import FrictionSchema
from schemas.importing import import_input
from schemas.pressure.inputs import SizeSchema

MAX_FLOORS = 300


def _head(description: str, least: float = 0, most: float = 2000, **options: Any) -> Number:
    return Number(description, "m", least=least, most=most, hint="1 bar is 10.2 m of water.", **options)


def _floor_height(description: str, **options: Any) -> Number:
    return Number(description, "m", least=1, most=50, hint="Heights are in metres.", **options)


class BuildingSchema(Strict):
    floors = Whole("Floor 1 is at street level.", least=1, most=MAX_FLOORS, required=True)
    floor_height_m = _floor_height("From one floor to the next.", required=True)
    floor_heights_m = Items(
        "Heights of floor 1, 2 and so on, where they differ. The floors beyond the list have `floor_height_m`.",
        _floor_height("From this floor to the next."),
        most=MAX_FLOORS,
    )
    outlet_height_m = Number("Of a floor's highest outlet, above that floor.", "m", least=0, most=10, required=True)
    use = Choice("Sets the least branch pressure, and the constants of DIN 1988-300.", DIN_CONSTANTS, required=True)


class SupplySchema(Strict):
    min_mains_pressure_m = _head("Lowest pressure of the mains, at street level.", required=True)
    max_mains_pressure_m = _head("Their highest, as at night. Default: the lowest.")
    service_loss_m = _head("Lost in the service pipe and meter at the peak.", most=100, load_default=5.0)
    central_reducer = Flag(
        "Whether the top zone on the mains has a reducer. Any other zone has one in any case.", required=True
    )
    reducer_loss_m = _head("Fall of a reducer's outlet pressure from rest to peak.", most=100, load_default=5.0)


class ComfortSchema(Strict):
    min_branch_pressure_m = _head("At each floor's branch at the peak. Default: 15, or 10 in an office.", 1, 200)
    max_static_pressure_m = _head("At any outlet at rest.", 1, 500, load_default=50.0)
    max_swing_percent = Number(
        "A greater fall from rest to peak is warned of. Use 25 with central hot water.",
        "%",
        least=1,
        most=100,
        hint="Write 25 % as 25.",
        load_default=35.0,
    )
    max_velocity_mps = Number("In the risers, with `catalog`.", "m/s", least=0.1, most=10, load_default=2.0)


class FixtureSchema(Strict):
    name = Id("For messages.")
    count = Whole("How many each floor has.", least=1, most=1000, required=True)
    flow_lps = Number("Of one fixture when open.", "l/s", least=0.01, most=10, hint="Is it in l/min?")
    loading_units = Whole("In place of `flow_lps`: a unit is 0.1 l/s.", least=1, most=100)
    open_probability = Number(
        "The share of the peak hour for which one is open. For `exact` and `normal`.",
        least=1e-6,
        most=1,
        hint="Write 3 % as 0.03.",
    )
    first_floor = Whole("The lowest floor that has them.", least=1, most=MAX_FLOORS, load_default=1)
    last_floor = Whole("The highest. Default: the top floor.", least=1, most=MAX_FLOORS)


class DemandSchema(Strict):
    peak_flow_lps = Number(
        "Peak flow of the boosted floors together, or of the building if none is boosted.",
        "l/s",
        least=0.01,
        most=1000,
        hint="Is it in l/min?",
    )
    fixtures = Rows("The fixtures of a floor, in place of `peak_flow_lps`.", FixtureSchema, least=1, most=30)
    method = Choice("How the peak follows from the fixtures.", get_args(Method))
    reliability = Number(
        "For `exact` and `normal`: the probability that the peak is not exceeded. Default: 0.99.",
        least=0.5,
        most=0.999999,
        hint="Write 99 % as 0.99.",
    )


class PumpCurveSchema(Strict):
    name = Id("Unique among the pumps.", required=True)
    points = Points("[flow in l/s, head in m], by rising flow; straight between.", least=2, most=200, required=True)


class BoosterSchema(Strict):
    min_cycle_s = Number("Shortest time from one start to the next.", "s", least=1, most=7200)
    motor = Choice("In place of `min_cycle_s`: 60 s or 720 s. Default: squirrel-cage.", MOTOR_CYCLES)
    cut_out_m = _head("The pump's head when it stops. Default: 95 % of its curve's top, or the cut-in plus 15 m.")
    pump_curves = Rows("The pumps on offer.", PumpCurveSchema, least=1, most=200)
    standby_offset_m = _head("How much lower the standby pump switches.", most=20, load_default=2.0)
    precharge_m = _head("Air pressure in the empty vessel. Default: 90 % of where the standby pump cuts in.")
    polytropic_exponent = Number(
        "Of the vessel's air: 1 is Boyle's law, 1.4 has no time to shed heat.", least=1, most=1.4, load_default=1.0
    )


class RisersSchema(Strict):
    loss_percent = Number(
        "Head lost per length of pipe. With `catalog`, what a riser may lose.",
        "%",
        least=0.1,
        most=50,
        load_default=10.0,
    )
    basement_length_m = Number("From the plant room to the shaft.", "m", least=0.1, most=1000, load_default=10.0)
    basement_minor_loss = Number("With `catalog`: sum of K below a zone.", least=0, most=1000, load_default=3.0)
    floor_minor_loss = Number("With `catalog`: K of passing one floor's branch.", least=0, most=100, load_default=0.5)


class BuildingInputs(Strict):
    building = Part("The building.", BuildingSchema, required=True)
    supply = Part("The mains and the service pipe.", SupplySchema, required=True)
    criteria = Part("The comfort limits.", ComfortSchema)
    demand = Part("The peak flow. Needed for the pump, the vessel and the risers.", DemandSchema)
    booster = Part("The booster set, should one be needed.", BoosterSchema)
    risers = Part("The pipes from the plant room to the floors.", RisersSchema)
    catalog = Rows("Pipes for the risers, whose real losses then replace the rule.", SizeSchema, least=1, most=100)
    friction = Part("The friction law, with `catalog`.", FrictionSchema)
    importing = import_input()

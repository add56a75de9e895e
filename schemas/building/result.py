"""The result of `building-supply`, described."""

from schemas.building.inputs import MAX_FLOORS
from schemas.fields import Choice, Flag, Id, Part, Rows, Strict, Text, Whole
from schemas.importing import import_report
from schemas.pressure.result import QuantitySchema, VerificationSchema
from schemas.process import ResultSchema, value


def _floor(description: str) -> Whole:
    return Whole(description, least=1, most=MAX_FLOORS, required=True)


class SupplySummarySchema(Strict):
    min_branch_pressure_m = value("The limit applied.", "m")
    max_static_pressure_m = value("The limit applied.", "m")
    available_pressure_m = value("The lowest mains pressure less the service loss.", "m")
    peak_flow_lps = value("Of the whole building, from `fixtures`.", "l/s", required=False)
    riser_cost = value("With `catalog`.", required=False)


class DirectSchema(Strict):
    max_height_m = value("The highest outlet that the mains can serve. With `catalog`, the highest that they do.", "m")
    floors = Whole("The floors up to that height. May exceed the building's.", least=0, most=10**6, required=True)


class RiserPieceSchema(Strict):
    to_floor = _floor("The floor whose branch it ends at. The first piece starts at the plant room.")
    size = Id("The catalogue name.", required=True)
    diameter_mm = value("Inner diameter.", "mm")
    length_m = value("Length.", "m")
    flow_lps = value("Peak flow of the floors that it serves.", "l/s")
    velocity_mps = value("At that flow.", "m/s")
    head_loss_m = value("With its fittings.", "m")
    cost = value("Length times price.")


class ZoneSchema(Strict):
    first_floor = _floor("Its lowest floor.")
    last_floor = _floor("Its highest floor.")
    supply = Choice("What feeds it.", ("mains", "booster"), required=True)
    reducer = Flag("Whether it has a reducer. Without one it gets the mains' own pressure.", required=True)
    setting_m = value("What its top floor needs at street level: the reducer's setting at rest.", "m")
    riser_loss_m = value("Up to its top floor, at the peak.", "m")
    peak_flow_lps = value("With `fixtures` or `catalog`.", "l/s", required=False)
    riser = Rows("From the bottom, with `catalog`.", RiserPieceSchema)


class FloorSchema(Strict):
    floor = _floor("Floor 1 is at street level.")
    zone = _floor("Its zone, counted from 1 at the bottom.")
    height_m = value("Of its highest outlet above the street. Pressures are given there.", "m")
    static_pressure_m = value("At rest.", "m")
    peak_pressure_m = value("At its branch, at the peak.", "m")
    swing_percent = value("The fall from rest to peak.", "%")


class PumpVerdictSchema(Strict):
    name = Id("As given.", required=True)
    chosen = Flag("Whether it is the best.", required=True)
    flow_lps = value("At cut-in. Null where its curve does not reach that head.", "l/s", null=True)
    reason = Text("Why it was not chosen.", longest=10_000)


class BoosterSetSchema(Strict):
    pump = Id("The best of `pump_curves`.")
    peak_flow_lps = value("Of the boosted floors. Null without `demand`.", "l/s", null=True)
    flow_lps = value("The pump's flow at cut-in; without curves, the peak flow.", "l/s", null=True)
    max_flow_lps = value("The same with the mains at their highest. It sizes the vessel.", "l/s", null=True)
    cut_out_flow_lps = value("The pump's flow at cut-out, with `pump_curves`.", "l/s", required=False)
    cut_in_m = value("The pump's head when it starts.", "m")
    cut_out_m = value("The pump's head when it stops.", "m")
    standby_cut_in_m = value("The same for the standby pump.", "m")
    standby_cut_out_m = value("The same for the standby pump.", "m")
    switch_on_m = value("Pressure in the vessel at cut-in: what the switch is set to.", "m")
    switch_off_m = value("Pressure in the vessel at cut-out.", "m")
    standby_switch_on_m = value("The same for the standby pump.", "m")
    standby_switch_off_m = value("The same for the standby pump.", "m")
    precharge_m = value("Air pressure in the empty vessel.", "m")
    min_cycle_s = value("Shortest time from one start to the next.", "s")
    useful_volume_l = value("Water given between cut-out and cut-in.", "l", null=True)
    vessel_volume_l = value("Total volume of the vessel.", "l", null=True)
    pumps = Rows("Each of `pump_curves`.", PumpVerdictSchema)


class BuildingResult(ResultSchema):
    summary = Part("The whole building.", SupplySummarySchema, required=True)
    direct = Part("What the mains can serve.", DirectSchema, required=True)
    zones = Rows("From the bottom.", ZoneSchema, required=True)
    floors = Rows("From the bottom.", FloorSchema, required=True)
    booster = Part("Null if the mains serve every floor.", BoosterSetSchema, required=True, allow_none=True)
    quantities = Rows("The risers' pipe, with `catalog`.", QuantitySchema)
    verification = Part("The risers' run in EPANET, with `catalog`.", VerificationSchema)
    imported = import_report()

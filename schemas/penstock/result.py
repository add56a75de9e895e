"""The result of `penstock-design`, described."""

from schemas.fields import Id, Part, Rows, Strict
from schemas.pressure.result import VerificationSchema
from schemas.process import ResultSchema, value


class YearlyCostsSchema(Strict):
    annual_cost = value("The yearly costs together.")
    annual_energy_loss = value("Value of the energy lost in a year.")
    annual_interest = value("Yearly interest on the steel.")
    annual_upkeep = value("Yearly upkeep, renewal and wear.")


class PenstockSummarySchema(YearlyCostsSchema):
    steel_kg = value("With the extra weight.", "kg")
    steel_cost = value("Weight times price.")
    head_loss_m = value("At the peak flow.", "m")
    energy_lost_kwh_year = value("Energy not delivered, after the plant's efficiency.", "kWh/year")
    surge_m = value("Water hammer at the turbine, with `surge`.", "m", required=False)
    reflection_s = value("Time of a wave to the intake and back, with `surge`.", "s", required=False)


class CostPointSchema(YearlyCostsSchema):
    diameter_mm = value("Inner diameter.", "mm")
    annual_cost_elsewhere = value(
        "With `surge`: the change in the other sections' cost. It is part of `annual_cost`.", required=False
    )


class DesignedSectionSchema(YearlyCostsSchema):
    id = Id("As given.", required=True)
    length_m = value("As given.", "m")
    diameter_mm = value("Inner diameter.", "mm")
    ideal_diameter_mm = value("With `diameters_mm`: the optimum if any diameter could be had.", "mm", required=False)
    wall_mm = value("With the corrosion allowance, and not rounded to a plate.", "mm")
    design_head_m = value("The head that the wall holds: static head and surge.", "m")
    surge_m = value("With `surge`: the water hammer that the wall holds, reflections included.", "m", required=False)
    simulated_surge_m = value("The greatest rise by the method of characteristics.", "m", required=False)
    wave_speed_mps = value("With `surge`.", "m/s", required=False)
    velocity_mps = value("At the peak flow.", "m/s")
    head_loss_m = value("At the peak flow.", "m")
    steel_kg = value("With the extra weight.", "kg")
    cost_curve = Rows(
        "The section's costs from 70 to 150 % of its diameter, in steps of 5 %.", CostPointSchema, required=True
    )


class DutyStateSchema(Strict):
    flow_m3s = value("As given.", "m3/s")
    hours_per_day = value("As given.", "h")
    head_loss_m = value("Of the whole line.", "m")
    power_lost_kw = value("Power not delivered, after the plant's efficiency.", "kW")


class OneDiameterSchema(Strict):
    diameter_mm = value("The best diameter for the whole line. Walls still follow the head.", "mm")
    annual_cost = value("Its yearly cost.")
    extra_annual_cost = value("What it costs a year more than the design.")
    steel_kg = value("With the extra weight.", "kg")
    head_loss_m = value("At the peak flow.", "m")


class PenstockResult(ResultSchema):
    summary = Part("The whole line.", PenstockSummarySchema, required=True)
    sections = Rows("Each section. Money is for its whole length.", DesignedSectionSchema, required=True)
    duty = Rows("Each flow of the duty.", DutyStateSchema, required=True)
    single_diameter = Part("The alternative of one diameter throughout.", OneDiameterSchema, required=True)
    verification = Part("The run in EPANET at the peak flow.", VerificationSchema, required=True)

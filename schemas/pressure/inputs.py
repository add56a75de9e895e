"""The inputs of `pressure-design` and `pressure-check`."""

from typing import Any

from marshmallow import ValidationError, fields

from schemas.fields import MAX_ROWS, Choice, Id, Items, Number, Part, Rows, Strict, Text, Whole, described
from schemas.friction import FrictionSchema, RoughnessSchema
from schemas.importing import import_input
from schemas.pressure.network import MAX_SIZES, NetworkSchema, diameter, flow, pressure

MAX_LOAD_CASES = 100


def _velocity(description: str) -> Number:
    return Number(description, "m/s", above=0, most=100)


class SizeSchema(RoughnessSchema):
    name = Id("Unique in the catalogue.", required=True)
    diameter_mm = diameter("Inner diameter.")
    price_per_m = Number("Price of a metre, laid.", least=0, most=1e12, required=True)
    max_velocity_mps = _velocity("Outranks the criteria's.")
    pressure_rating_m = Number(
        "Must cover the static pressure and the surge allowance.", "m", above=0, most=1e5, hint="PN 10 is 102 m."
    )
    material = Text("For the schedule.")


class CheckCriteriaSchema(Strict):
    min_pressure_m = pressure("Lowest pressure at every node.")
    min_pressure_without_demand_m = pressure(
        "Replaces the lowest pressure at nodes that never draw water, such as those beside tanks and pumps."
    )
    max_pressure_m = pressure("Highest pressure at every node, in every load case.")
    max_velocity_mps = _velocity("Highest velocity.")
    min_gradient_m_km = Number("Lowest friction gradient, at a pipe's largest flow.", "m/km", least=0, most=1e5)
    max_gradient_m_km = Number("Highest friction gradient.", "m/km", above=0, most=1e5)
    surge_allowance_m = Number(
        "Added to the static pressure for the rating.", "m", least=0, most=5000, load_default=0.0
    )
    supply_reliability = Number(
        "Probability that on-demand flows are not exceeded.",
        least=0.5,
        most=0.999999,
        hint="Write 95 % as 0.95.",
        load_default=0.95,
    )


class CriteriaSchema(CheckCriteriaSchema):
    min_pressure_m = pressure("Lowest pressure at every node.", required=True)


class _Demands(fields.Dict):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(value, dict) or len(value) > MAX_ROWS:
            raise ValidationError(f"must be an object of node ids and flows, with at most {MAX_ROWS:,} entries.")
        try:
            return super()._deserialize(value, *args, **kwargs)
        except ValidationError as error:
            by_node: Any = error.messages
            raise ValidationError({node: inner["value"] for node, inner in by_node.items()}) from None


class LoadCaseSchema(Strict):
    name = Id("Unique among the load cases.", required=True)
    demand_factor = Number("Scales demands, hydrants and design flows.", least=0, most=1000, load_default=1.0)
    demands_lps = _Demands(
        values=flow("A node's demand.", least=-1e7),
        **described("Replaces these nodes' demands and hydrants, by node id.", {}, x_unit="l/s"),
    )
    min_pressure_m = pressure("Outranks the criteria's.")
    closed_pipes = Items("Pipes that are out of service, as after a burst.", Id("A pipe's id."))


class PriceFunctionSchema(Strict):
    fixed_per_m = Number("r of price = r + s D^t, with D in m.", least=0, most=1e12, required=True)
    factor = Number("s of the same.", above=0, most=1e12, required=True)
    exponent = Number("t of the same.", least=0.1, most=5, required=True)


class OptionsSchema(Strict):
    sizing = Choice(
        "Up to two sizes in a pipe, one size, or ideal diameters.",
        ("split", "single", "continuous"),
        load_default="split",
    )
    solver = Choice("For branched networks.", ("auto", "ortools", "tree"), load_default="auto")
    time_limit_s = Number(
        "A search returns its best design after this time.", "s", above=0, most=3000, load_default=60.0
    )
    seed = Whole("Seeds the search on looped networks.", least=0, most=2**31 - 1, load_default=0)
    min_segment_m = Number("Shortest piece of a split pipe.", "m", least=0, most=1e7)


class CheckInputs(Strict):
    network = Part("The network.", NetworkSchema, required=True)
    friction = Part("The friction law, and the roughness of pipes that give none.", FrictionSchema, required=True)
    criteria = Part("The limits to check.", CheckCriteriaSchema)
    load_cases = Rows("States that one network must all meet.", LoadCaseSchema, least=1, most=MAX_LOAD_CASES)
    importing = import_input()


class DesignInputs(CheckInputs):
    criteria = Part("The limits that the design must keep.", CriteriaSchema, required=True)
    catalog = Rows("The sizes on offer. Needed unless `price_function` serves.", SizeSchema, least=1, most=MAX_SIZES)
    price_function = Part("For continuous sizing. Default: fitted to the catalogue.", PriceFunctionSchema)
    options = Part("How to size.", OptionsSchema)

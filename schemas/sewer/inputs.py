"""The inputs of `sewer-design`."""

from typing import Any

from schemas.conduit.friction import GravityFrictionSchema
from schemas.conduit.inputs import filling, inner_diameter
from schemas.fields import Id, Items, Number, Part, Points, Rows, Strict, Text
from schemas.friction import RoughnessSchema
from schemas.importing import import_input

MAX_PIPES = 20_000
MAX_SIZES = 100


def _level(description: str, **options: Any) -> Number:
    return Number(description, "m", least=-10_000, most=10_000, hint="Is it in another unit?", **options)


def _cover(description: str, **options: Any) -> Number:
    return Number(description, "m", least=0, most=50, **options)


def _depth(description: str, **options: Any) -> Number:
    return Number(description, "m", above=0, most=200, **options)


def _flow(description: str, **options: Any) -> Number:
    return Number(description, "l/s", least=0, most=1e7, **options)


def _slope(description: str, least: float = 0, **options: Any) -> Number:
    return Number(description, "m/m", least=least, most=0.7, hint="Write 0.5 % as 0.005.", **options)


def _min_velocity(description: str, **options: Any) -> Number:
    return Number(description, "m/s", least=0, most=10, **options)


class ManholeSchema(Strict):
    id = Id("Unique among the manholes.", required=True)
    ground_m = _level("Ground level.", required=True)
    inflow_lps = _flow("Flow that enters here, besides rain and sewage.")
    area_ha = Number("Area that drains here. Needs `loads.rain_lps_ha`.", "ha", least=0, most=1e5)
    runoff_coefficient = Number("Share of the area's rain that runs off.", least=0, most=1, hint="Write 60 % as 0.6.")
    population = Number("People and their equivalents. Needs `loads.sewage_l_person_day`.", least=0, most=1e8)
    min_invert_m = _level("No pipe lies lower here.")
    max_invert_m = _level("The pipe that leaves lies no higher; at the outlet, the pipes that enter.")
    min_cover_m = _cover("Outranks the criteria's.")
    max_depth_m = _depth("Outranks the criteria's.")
    x = Number("Easting or longitude, in the network's `crs`.")
    y = Number("Northing or latitude, in the network's `crs`.")


class PipeSchema(Strict):
    id = Id("Unique among the pipes.", required=True)
    start = Id("The manhole that it drains.", required=True, data_key="from")
    end = Id("The manhole that it drains into.", required=True, data_key="to")
    length_m = Number("Length in plan.", "m", least=0.1, most=1e5, required=True)
    design_flow_lps = _flow("In place of the sum from upstream. Pipes downstream that give none carry it on.")
    sizes = Items("The catalogue names allowed here. Default: all.", Id("A size's name."), least=1, most=MAX_SIZES)
    vertices = Points("The bends between its ends, as [x, y].")


class NetworkSchema(Strict):
    crs = Text("Coordinate system of x and y, such as EPSG:2056, or its WKT.", longest=10_000)
    outlet = Id("The manhole to which all drains.", required=True)
    manholes = Rows("Manholes, the outlet among them.", ManholeSchema, least=2, most=MAX_PIPES + 1, required=True)
    pipes = Rows("One pipe out of each manhole but the outlet.", PipeSchema, least=1, most=MAX_PIPES, required=True)


class SizeSchema(RoughnessSchema):
    name = Id("Unique in the catalogue.", required=True)
    diameter_mm = inner_diameter("Inner diameter.", required=True)
    price_by_depth = Points(
        "[depth to invert in m, price of a metre with its trench]: linear between rows, constant beyond them.",
        least=1,
        most=200,
        required=True,
    )
    manhole_price_by_depth = Points("[depth in m, price] of a manhole that this size leaves.", least=1, most=200)
    max_filling = filling("Outranks the criteria's.")
    min_velocity_mps = _min_velocity("Outranks the criteria's.")
    material = Text("For the schedule.")


class LoadsSchema(Strict):
    rain_lps_ha = Number("Design rain. 1 mm/h is 2.78 l/(s ha).", "l/(s ha)", least=0, most=5000)
    sewage_l_person_day = Number("Mean sewage flow of one person.", "l/d", least=0, most=10_000)
    peak_factor = Number("Peak over mean sewage flow.", least=1, most=50, load_default=1.0)


class SmallFlowSchema(Strict):
    up_to_lps = _flow("The largest flow that counts as small.", required=True)
    min_slope = _slope("The slope that such pipes keep.", required=True)


class CriteriaSchema(Strict):
    min_cover_m = _cover("Least distance from ground to crown.", required=True)
    max_depth_m = _depth("Greatest distance from ground to invert.", required=True)
    max_filling = filling("Highest normal depth over diameter, at the design flow.", required=True)
    min_velocity_mps = _min_velocity("Self-cleansing velocity, at the design flow.", required=True)
    max_velocity_mps = Number("Highest velocity, at the design flow.", "m/s", least=0.1, most=100, required=True)
    min_shear_pa = Number("Self-cleansing wall shear, at the design flow.", "Pa", least=0, most=100, load_default=0.0)
    small_flow = Part("Pipes with small flows keep a slope instead of a velocity and a shear.", SmallFlowSchema)
    min_slope = _slope("Least slope of any pipe. Each falls by 1 mm at least.", load_default=0.0)
    max_slope = _slope("Greatest slope of any pipe.", least=1e-4, load_default=0.5)


class OptionsSchema(Strict):
    level_step_m = Number("Distance between the levels tried.", "m", least=0.001, most=1, load_default=0.01)


class SewerInputs(Strict):
    network = Part("A tree of manholes and pipes.", NetworkSchema, required=True)
    catalog = Rows("The sizes on offer.", SizeSchema, least=1, most=MAX_SIZES, required=True)
    friction = Part(
        "The friction law, and the roughness of sizes that give none.", GravityFrictionSchema, required=True
    )
    loads = Part("Turns areas and people into flows.", LoadsSchema)  # type: ignore[assignment]
    criteria = Part("The limits that the design must keep.", CriteriaSchema, required=True)
    options = Part("How finely to search.", OptionsSchema)
    importing = import_input()

"""The results of `pressure-design` and `pressure-check`, described."""

from schemas.fields import Flag, Id, Part, Rows, Strict, Text
from schemas.importing import import_report
from schemas.pressure.network import MAX_NODES
from schemas.process import ResultSchema, element_kind, value


class SummarySchema(Strict):
    cost = value("Pipes and lift together.")
    pipe_cost = value("Of the pipes to be laid.")
    lift_cost = value("Of raising the sources' heads.")
    proven_optimal = Flag("No cheaper design meets the request.", required=True)
    lower_bound = value("No design costs less. Null if no bound is known.", null=True)
    solver = Text("The method that found the design.", required=True)
    solve_s = value("Time spent optimising.", "s")
    resilience_index = value("Todini's index in the first load case: the share of spare power left.", null=True)
    min_segment_cost = value("What `min_segment_m` added to the cost.", required=False)


class SourceStateSchema(Strict):
    id = Id("As given.", required=True)
    head_m = value("With the lift.", "m")
    lift_m = value("The lift chosen.", "m")
    flow_lps = value("Into the network.", "l/s")


class NodeStateSchema(Strict):
    id = Id("As given.", required=True)
    head_m = value("Null where closed links cut the node off.", "m", null=True)
    pressure_m = value("Head less elevation.", "m", null=True)
    margin_m = value("Pressure less the minimum. Null without a minimum.", "m", null=True)


class SegmentSchema(Strict):
    size = Id("The catalogue name. Null in continuous sizing.", required=True, allow_none=True)
    diameter_mm = value("Inner diameter.", "mm")
    length_m = value("Length.", "m")
    velocity_mps = value("Never negative.", "m/s")
    head_loss_m = value("In the direction of flow, with its share of minor losses.", "m")
    cost = value("Length times price.")


class PipeStateSchema(Strict):
    id = Id("As given.", required=True)
    flow_lps = value("Positive from `from` to `to`.", "l/s")
    head_loss_m = value("In the direction of flow, so never negative.", "m")
    cost = value("Of its segments.")
    existing_flow_lps = value("The part of the flow in the existing pipe.", "l/s", required=False)
    existing_velocity_mps = value("Velocity in the existing pipe.", "m/s", required=False)
    segments = Rows("The pipe to be laid, from `from` to `to`.", SegmentSchema, required=True)


class DeviceStateSchema(Strict):
    id = Id("As given.", required=True)
    flow_lps = value("Positive from `from` to `to`.", "l/s")
    head_change_m = value("Head at `to` less head at `from`.", "m", null=True)


class StateSchema(Strict):
    sources = Rows("Each source.", SourceStateSchema, required=True)
    nodes = Rows("Each node.", NodeStateSchema, most=MAX_NODES, required=True)
    pipes = Rows("Each pipe.", PipeStateSchema, required=True)
    pumps = Rows("Each pump, if there are any.", DeviceStateSchema)
    valves = Rows("Each valve, if there are any.", DeviceStateSchema)


class CaseStateSchema(StateSchema):
    name = Id("As given.", required=True)


class ViolationSchema(Strict):
    id = Id("The node, pipe or valve.", required=True)
    element = element_kind(required=True)
    message = Text("The limit that it breaks.", longest=10_000, required=True)
    shortfall_m = value("Pressure lacking.", "m", required=False)


class VerificationSchema(Strict):
    passed = Flag("The independent run keeps every limit and agrees with the heads given.", required=True)
    engine = Text("The program and its version.", required=True)
    max_head_difference_m = value("Largest difference between its heads and ours, over all load cases.", "m")
    matched_roughness = Flag("EPANET lacks the law, so each pipe got the roughness that reproduces it.", required=True)
    balancing_demands = Flag("Flows do not add up at junctions, so demands were set to balance them.", required=True)
    violations = Rows("Limits broken, worst first.", ViolationSchema, most=10_000_000, required=True)


class QuantitySchema(Strict):
    size = Id("The catalogue name. Null in continuous sizing.", required=True, allow_none=True)
    material = Text("From the catalogue.")
    length_m = value("Total length.", "m")
    cost = value("Total cost.")


class GoverningSchema(Strict):
    id = Id("The node.", required=True)
    load_case = Id("The load case in which it governs, if there are load cases.")
    marginal_saving_per_m = value("Shadow price of its minimum pressure, with split pipes.", null=True)
    saving_for_1_m = value("What one metre less saves, by designing again. Null where that was not done.", null=True)


class FittedPricesSchema(Strict):
    fixed_per_m = value("r of price = r + s D^t, with D in m.")
    factor = value("s of the same.")
    exponent = value("t of the same.")
    max_fit_error_percent = value("Largest error against the catalogue, if it was fitted.", "%", required=False)


class CurvePointSchema(Strict):
    head_m = value("Head of the source.", "m")
    pipe_cost = value("Least cost of the pipes at that head.")


class CheckResult(StateSchema, ResultSchema):
    load_cases = Rows("Each load case, if asked for. The top level shows the first.", CaseStateSchema)
    verification = Part("The run in EPANET.", VerificationSchema, required=True)
    imported = import_report()


class DesignResult(CheckResult):
    summary = Part("Cost, and how sure it is the least.", SummarySchema, required=True)
    quantities = Rows("The bill of quantities.", QuantitySchema, required=True)
    governing_nodes = Rows("The nodes that set the cost, most important first.", GoverningSchema)
    price_function = Part("The prices used in continuous sizing.", FittedPricesSchema)
    cost_curve = Rows("Least pipe cost against source head, for a branched network with one source.", CurvePointSchema)

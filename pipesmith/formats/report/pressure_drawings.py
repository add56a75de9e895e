"""The plan and the long sections of a pressure network."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import inf, sqrt

from pipesmith.formats.documents import Document
from pipesmith.formats.report import svg
from pipesmith.formats.report.chart import Pen
from pipesmith.formats.report.layout import cheapest_forest
from pipesmith.formats.report.network import Network, beside, divided, flat_network
from pipesmith.formats.report.palette import BLUE, EARTH, GREY, INK, VERMILION
from pipesmith.formats.report.plan import Key, Plan, Theme, in_use, node_theme, size_keys, stroke_theme
from pipesmith.formats.report.presentation import Drawings, Sheet
from pipesmith.formats.report.section import Piece, Profile, Step
from pipesmith.formats.report.svg import Point

_PENS = (
    Pen("Ground", EARTH, "ground", 1.5),
    Pen("Required head", VERMILION, width=1.5, dashed=True),
    Pen("Energy line", BLUE, width=2.2),
)
_ROWS = ("Node", "Ground (m)", "Head (m)", "Pressure (m)")
_AGAINST_THE_FLOW = 1e6
_MOST_RINGED = 12


@dataclass(frozen=True)
class _Stroke:
    link: int
    points: Sequence[Point]
    size: tuple[float, str] | None
    """Diameter and name, unless it is a pump, a valve, or an existing pipe among new ones."""
    velocity: float | None


def pressure_network(inputs: Document) -> Network:
    network = inputs["network"]
    sources = [str(source["id"]) for source in network["sources"]]
    return flat_network(network["sources"] + network["nodes"], _links(network), sources, network.get("crs"))


def _links(document: Document) -> list[Document]:
    return [*document["pipes"], *document.get("pumps", ()), *document.get("valves", ())]


def states(result: Document) -> list[Document]:
    return list(result.get("load_cases") or [result])


def tightness(node: Document) -> tuple[float, float]:
    """Sorts nodes by their margin, and those without a minimum by their pressure."""
    margin, pressure = node.get("margin_m"), node.get("pressure_m")
    return inf if margin is None else round(margin, 4), inf if pressure is None else pressure


def draw(inputs: Document, result: Document) -> Drawings:
    network, cases = pressure_network(inputs), states(result)
    levels = [_in_order(network.ids, case["sources"] + case["nodes"]) for case in cases]
    strokes = list(_strokes(network, inputs, result))
    sizes = _size_theme(strokes, len(inputs["network"]["pipes"]))
    pressures = [
        min((p for state in at if (p := state.get("pressure_m")) is not None), default=None)
        for at in zip(*levels, strict=True)
    ]
    lowest, highest = ("Lowest pressure", "Highest velocity") if len(cases) > 1 else ("Pressure", "Velocity")
    governing = list(dict.fromkeys(network.index[node["id"]] for node in result.get("governing_nodes", ())))
    plan = Plan(
        network,
        [(stroke.link, stroke.points) for stroke in strokes],
        "Source",
        [
            sizes,
            node_theme(lowest, "m", pressures, "Cut off", skip=network.roots),
            stroke_theme(highest, "m/s", [stroke.velocity for stroke in strokes], "Pump or valve"),
        ],
        governing[:_MOST_RINGED],
        "Governing node",
        {fault["id"]: fault["message"] for fault in reversed(result["verification"]["violations"])},
    )
    colours = {stroke.size: sizes.keys[key].colour for stroke, key in zip(strokes, sizes.strokes, strict=True)}
    worst = [min(range(len(cases)), key=lambda case: tightness(at[case])) for at in zip(*levels, strict=True)]
    lines = {
        case: _EnergyLines(network, inputs, result, case, levels[case], colours)
        for case in sorted(set(worst[len(network.roots) :]))
    }
    order = {case: position for position, case in enumerate(lines)}
    profile_of = [
        order[case] if case in lines and lines[case].parent[node] >= 0 else -1 for node, case in enumerate(worst)
    ]
    profiles = [Profile(each.name, _PENS, _ROWS, each.parent, each.via, each.step, True) for each in lines.values()]
    reached = [node for node, profile in enumerate(profile_of) if profile >= 0]
    if not reached:
        return Drawings(plan, profiles, profile_of, (), ())
    # Several nodes often have no margin at all: of those, the farthest shows most.
    end = next((node for node in governing if profile_of[node] >= 0), None) or min(
        reached, key=lambda node: (tightness(levels[worst[node]][node])[0], levels[worst[node]][node]["head_m"])
    )
    if levels[worst[end]][end]["margin_m"] is None:
        end = min(reached, key=lambda node: pressures[node] or 0)
    sheet = _sheet(network, profiles[profile_of[end]], profile_of[end], end, levels[worst[end]][end], end in governing)
    return Drawings(plan, profiles, profile_of, [sheet], [lines[worst[end]].via[node] for node in sheet.path[1:]])


def _in_order(ids: Sequence[str], rows: Sequence[Document]) -> list[Document]:
    by_id = {row["id"]: row for row in rows}
    return [by_id[name] for name in ids]


def _sheet(network: Network, profile: Profile, position: int, end: int, state: Document, governs: bool) -> Sheet:
    path, name = profile.path(end), network.ids[end]
    why = "has the lowest pressure" if state["margin_m"] is None else "has the least pressure to spare"
    case = f" in load case {profile.name}" if profile.name else ""
    caption = (
        f"Node {name} {'governs the cost' if governs else why}{case}. "
        "Ground and required head are known at the nodes only, and drawn straight between them."
    )
    return Sheet(f"Long section from {network.ids[path[0]]} to {name}", position, path, caption)


def _strokes(network: Network, inputs: Document, result: Document) -> list[_Stroke]:
    pipes, is_design = inputs["network"]["pipes"], "summary" in result
    by_case = [_in_order(network.link_ids[: len(pipes)], case["pipes"]) for case in states(result)]
    strokes = []
    for link, (pipe, *in_cases) in enumerate(zip(pipes, *by_case, strict=True)):
        points, segments = network.lines[link], in_cases[0]["segments"]
        if "existing" in pipe:
            size = None if is_design else _existing_size(pipe)
            strokes.append(_Stroke(link, points, size, max(state["existing_velocity_mps"] for state in in_cases)))
            points = beside(points) if segments else points
        pieces = divided(points, [segment["length_m"] for segment in segments]) if segments else []
        for k, (segment, piece) in enumerate(zip(segments, pieces, strict=True)):
            velocity = max(state["segments"][k]["velocity_mps"] for state in in_cases)
            strokes.append(_Stroke(link, piece, _size(segment), velocity))
    return strokes + [_Stroke(link, network.lines[link], None, None) for link in range(len(pipes), len(network.ends))]


def _size(segment: Document) -> tuple[float, str]:
    return segment["diameter_mm"], segment["size"] or ""


def _existing_size(pipe: Document) -> tuple[float, str]:
    diameter = round(pipe["existing"]["diameter_mm"], 1)
    return diameter, f"{diameter:g} mm"


def _label(size: tuple[float, str]) -> str:
    return svg.shortened(size[1]) or f"{size[0]:.0f} mm"


def _size_theme(strokes: Sequence[_Stroke], pipe_count: int) -> Theme:
    keys, key_of = size_keys(stroke.size for stroke in strokes if stroke.size)
    chosen = [key_of[s.size] if s.size else len(keys) + (s.link >= pipe_count) for s in strokes]
    keys += [Key("Existing", GREY, 2.5), Key("Pump or valve", INK, 2, dashed=True)]
    return Theme("Size", *in_use(keys, chosen), labels=[_label(s.size) if s.size else "" for s in strokes])


class _EnergyLines:
    """The steps of one load case's long sections. In loops, a section follows the larger flows."""

    def __init__(
        self,
        network: Network,
        inputs: Document,
        result: Document,
        case: int,
        levels: Sequence[Document],
        colours: dict[tuple[float, str] | None, str],
    ) -> None:
        given, state = inputs["network"], states(result)[case]
        self.network, self.levels, self.colours, self.name = network, levels, colours, state.get("name", "")
        self.links, self.flows = _links(given), _in_order(network.link_ids, _links(state))
        self.ground = [node.get("elevation_m", node.get("head_m")) for node in given["sources"] + given["nodes"]]
        closed = set(map(str, inputs["load_cases"][case].get("closed_pipes", ()))) if self.name else set()
        costs = []
        for link, flow, ends in zip(self.links, self.flows, network.ends, strict=True):
            shut = link.get("status") == "closed" or flow["id"] in closed
            unknown = any(levels[end]["head_m"] is None for end in ends)
            cost = inf if shut or unknown else (link.get("length_m", 0) + 1) / sqrt(abs(flow["flow_lps"]) + 1e-9)
            against = cost * _AGAINST_THE_FLOW
            costs.append((cost, against) if flow["flow_lps"] >= 0 else (against, cost))
        self.parent, self.via = cheapest_forest(len(network.ids), network.ends, network.roots, costs)

    def step(self, node: int) -> Step:
        head, ground, before = self.levels[node]["head_m"], self.ground[node], self.parent[node]
        figures = [svg.shortened(self.network.ids[node], 14), *(f"{v:z.2f}" for v in (ground, head, head - ground))]
        if before < 0:
            return Step(figures, 0, [[(0, ground)], [], [(0, head)]])
        link, first_head = self.via[node], self.levels[before]["head_m"]
        length, segments = self.links[link].get("length_m", 0), self.flows[link].get("segments", [])
        if self.network.ends[link][0] == node:
            segments = segments[::-1]
        energy = [(0.0, first_head)]
        if len(segments) > 1:
            losses = list(accumulate(segment["head_loss_m"] for segment in segments))
            reaches = accumulate(segment["length_m"] for segment in segments[:-1])
            drop = (first_head - head) / (losses[-1] or 1)
            energy += [(reach, first_head - drop * loss) for reach, loss in zip(reaches, losses, strict=False)]
        needs = [(at, self._required(end)) for at, end in ((0, before), (length, node))]
        required = [(at, need) for at, need in needs if need is not None]
        if len(required) == 1:
            # A lone requirement is a short dash at its node: the ground between may be anywhere.
            at, need = required[0]
            required = sorted([(at, need), (length * (0.85 if at else 0.15), need)])
        runs = [[(0, self.ground[before]), (length, ground)], required, [*energy, (length, head)]]
        return Step(figures, length, runs, self._pieces(self.links[link], segments))

    def _required(self, node: int) -> float | None:
        state = self.levels[node]
        return None if state.get("margin_m") is None else state["head_m"] - state["margin_m"]

    def _pieces(self, link: Document, segments: Sequence[Document]) -> list[Piece]:
        prefix = "existing + " if "existing" in link else ""
        pieces = [(each["length_m"], prefix + _label(_size(each)), self.colours[_size(each)]) for each in segments]
        if pieces or "existing" not in link:
            return pieces
        size = _existing_size(link)
        if None in self.colours and size not in self.colours:
            return [(link["length_m"], f"existing {size[1]}", GREY)]
        return [(link["length_m"], size[1], self.colours[size])]

"""Small requests, and a second way to solve them that shares no code with the engine."""

import itertools
import random
from math import inf, pi

from scipy.optimize import brentq

C = 130
SIZES = ((80, 30, 45), (100, 41, 62), (150, 70, 104), (200, 112, 170))


def gradient(flow_lps, diameter_mm):
    return 10.66683 * (abs(flow_lps) / 1000 / C) ** 1.852 / (diameter_mm / 1000) ** 4.871


def velocity(flow_lps, diameter_mm):
    return abs(flow_lps) * 4000 / (pi * diameter_mm**2)


def request(nodes, pipes, head=100, sizing="split", **more):
    """Nodes as (id, elevation, demand), pipes as (from, to, length), each with an optional dict of further fields."""
    return {
        "network": {
            "sources": [{"id": "S", "head_m": head}],
            "nodes": [{"id": n, "elevation_m": z, "demand_lps": q, **dict(*rest)} for n, z, q, *rest in nodes],
            "pipes": [{"id": a + b, "from": a, "to": b, "length_m": m, **dict(*rest)} for a, b, m, *rest in pipes],
        },
        "catalog": [{"name": f"D{d}", "diameter_mm": d, "price_per_m": price} for d, price, _ in SIZES],
        "friction": {"law": "hazen-williams", "hazen_williams_c": C},
        "criteria": {"min_pressure_m": 20},
        "options": {"sizing": sizing},
    } | more


def fork(**more):
    nodes = [("A", 55, 5), ("B", 60, 12), ("C", 40, 8)]
    return request(nodes, [("S", "A", 1200), ("A", "B", 700), ("A", "C", 900)], **more)


def with_classes(inputs, weak, strong=160):
    inputs["catalog"] = [
        {"name": f"D{d}-{rating}", "diameter_mm": d, "price_per_m": price, "pressure_rating_m": rating}
        for d, *prices in SIZES[1:]
        for price, rating in zip(prices, (weak, strong), strict=True)
    ]
    return inputs


def mixed_request(seed):
    """Four pipes with one size each, and a random mixture of everything else. Links are listed from the source."""
    rng = random.Random(seed)
    names, nodes, pipes = "SABCD", [], []
    for index, name in enumerate(names[1:], start=1):
        nodes.append((name, rng.uniform(20, 55), rng.choice([0, 3, 6, 12])))
        old = {"existing": {"diameter_mm": 100, "allow_parallel": rng.random() < 0.7}} if rng.random() < 0.25 else {}
        pipes.append((names[rng.randrange(index)], name, rng.uniform(300, 1500), old))
    inputs = request(nodes, pipes, head=rng.uniform(75, 105), sizing="single")
    network = inputs["network"]
    if rng.random() < 0.5:
        inputs["criteria"]["max_velocity_mps"] = 2
    if rng.random() < 0.5:
        fire = {"name": "fire", "demand_factor": 0.5, "demands_lps": {rng.choice("ABCD"): 20}, "min_pressure_m": 10}
        inputs["load_cases"] = [{"name": "peak"}, fire]
    if rng.random() < 0.4:
        with_classes(inputs, weak=rng.uniform(55, 85))
    if rng.random() < 0.4:
        network["sources"][0] |= {"head_m": 60, "lift": {"max_m": 60, "cost_per_m": rng.uniform(200, 4000)}}
        return inputs
    if rng.random() < 0.6:
        rng.choice(network["nodes"])["max_pressure_m"] = rng.uniform(30, 55)
    if rng.random() < 0.6:
        pipe = rng.choice(network["pipes"])
        network["nodes"].append({"id": "V", "elevation_m": 30, "demand_lps": 0})
        valve = {"id": "PRV", "from": pipe["from"], "to": "V", "type": "prv", "diameter_mm": 100}
        network["valves"], pipe["from"] = [valve | {"setting_m": rng.uniform(45, 70)}], "V"
    return inputs


def least_cost_by_trying_all(inputs):
    """For `mixed_request`: every combination of sizes, each with the least lift that serves."""
    network, cases = inputs["network"], inputs.get("load_cases", [{}])
    source, nodes = network["sources"][0], {node["id"]: node for node in network["nodes"]}
    feeding = {link["to"]: link for link in network["pipes"] + network.get("valves", [])}

    def flow(name, case):
        own = case.get("demands_lps", {}).get(name, nodes[name]["demand_lps"] * case.get("demand_factor", 1))
        return own + sum(flow(below, case) for below, link in feeding.items() if link["from"] == name)

    def options(pipe):
        """(cost, loss in each case, the highest source head that its rating covers)."""
        flows, old = [flow(pipe["to"], case) for case in cases], pipe.get("existing")
        lowest = min(nodes.get(pipe[end], {"elevation_m": source["head_m"]})["elevation_m"] for end in ("from", "to"))
        if old:
            yield 0, [gradient(q, 100) * pipe["length_m"] for q in flows], inf
        for size in inputs["catalog"] if not old or old["allow_parallel"] else ():
            d = size["diameter_mm"]
            share = brentq(lambda x, d=d: gradient(x, d) - gradient(1 - x, 100), 0, 1) if old else 1
            if velocity(share * max(flows), d) <= inputs["criteria"].get("max_velocity_mps", inf):
                losses = [gradient(share * q, d) * pipe["length_m"] for q in flows]
                yield size["price_per_m"] * pipe["length_m"], losses, size.get("pressure_rating_m", inf) + lowest

    def head(name, losses):
        if name == "S":
            return source["head_m"]
        link = feeding[name]
        if "setting_m" in link:
            return min(head(link["from"], losses), nodes[name]["elevation_m"] + link["setting_m"])
        return head(link["from"], losses) - losses[name]

    best, lift = inf, source.get("lift", {"max_m": 0, "cost_per_m": 0})
    for chosen in itertools.product(*(list(options(pipe)) for pipe in network["pipes"])):
        short, too_high = 0, False
        for index, case in enumerate(cases):
            losses = {pipe["to"]: each[1][index] for pipe, each in zip(network["pipes"], chosen, strict=True)}
            for name, node in nodes.items():
                pressure = head(name, losses) - node["elevation_m"]
                short = max(short, case.get("min_pressure_m", 20) - pressure)
                too_high |= pressure > node.get("max_pressure_m", inf)
        if not too_high and short <= lift["max_m"] and source["head_m"] + short <= min(each[2] for each in chosen):
            best = min(best, sum(each[0] for each in chosen) + short * lift["cost_per_m"])
    return best

"""The compiled hydraulics against EPANET's, on random designs, good and bad."""

import numpy as np
import pytest

from pipesmith.hydraulics.friction import HazenWilliams
from pipesmith.pressure.epanet.runs import simulate
from pipesmith.pressure.looped.curves import look_up, tabulate
from pipesmith.pressure.looped.layout import layout_and_states
from pipesmith.pressure.looped.links import build_links
from pipesmith.pressure.looped.records import Design
from pipesmith.pressure.looped.solver import Solver
from tests.pressure.looped.networks import FEATURES, LAWS, grid, load, with_features


def test_a_table_follows_its_law_over_ten_decades():
    law = HazenWilliams(120.0)
    tables = tabulate(lambda flow: law.gradient(flow, 0.2))
    flows = np.geomspace(1e-7, 1e3, 997)
    gradient, slope = np.array([look_up(tables, 0, flow) for flow in flows]).T
    assert gradient == pytest.approx(law.gradient(flows, 0.2), rel=2e-7)
    assert slope == pytest.approx(1.852 * gradient / flows, rel=1e-4)


def assert_agrees_with_epanet(inputs, seed, metres):
    problem, rng = load(inputs), np.random.default_rng(seed)
    solver = Solver.of_whole(build_links(problem))
    links = solver.grid.links
    for _ in range(3):
        main, other = rng.integers(np.maximum(links["first"], links["last"] - 4), links["last"] + 1, (2, len(links)))
        share = np.where((links["curve"] < 0) & (main != other), rng.uniform(0.1, 0.9, len(links)), 0)
        layout, states = layout_and_states(solver, Design(main, np.where(share > 0, other, main), share))
        for ours, theirs in zip(states, simulate(problem, layout), strict=True):
            assert ours.head == pytest.approx(theirs.head, abs=metres)
            for flows in ("flow", "existing_flow", "pump_flow", "valve_flow"):
                assert getattr(ours, flows) == pytest.approx(getattr(theirs, flows), abs=5e-5)


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature(feature):
    # EPANET's rounded g and weight of water move minor losses by 0.06 %, and a constant-power lift by 0.08 %.
    metres = {"pump_power": 0.05, "tcv": 0.02, "minor_losses": 0.01}.get(feature, 0.002)
    assert_agrees_with_epanet(with_features(grid(3, 3, branches=2, sizing="split"), feature), 0, metres)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["law"])
def test_each_friction_law(law):
    inputs = with_features(grid(3, 4, seed=1, branches=2), "second_source", "existing_pipes")
    assert_agrees_with_epanet(inputs | {"friction": law}, 1, 0.002)

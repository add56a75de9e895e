import numpy as np
import pytest

from pipesmith.hydraulics.friction import PowerLaw
from pipesmith.pressure.epanet.line import line_losses


def test_a_penstock_loses_what_chezy_says():
    diameter, length, flow, chezy = np.array([1.4, 1.2, 1.0]), np.array([300.0, 200.0, 250.0]), 4.0, 75
    losses, matched = line_losses(PowerLaw(64 / (np.pi * chezy) ** 2, 2, 5), flow, diameter, length)
    velocity = flow / (np.pi / 4 * diameter**2)
    assert losses == pytest.approx(length * velocity**2 / (chezy**2 * diameter / 4), rel=1e-4)
    assert matched

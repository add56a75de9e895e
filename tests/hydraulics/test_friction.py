"""The friction laws against `fluids`, closed formulas and their own inverses."""

import fluids
import numpy as np
import pytest
from scipy.optimize import brentq

from pipesmith.hydraulics import friction as laws
from pipesmith.hydraulics.water import kinematic_viscosity

RNG = np.random.default_rng(1)
REYNOLDS = 10 ** RNG.uniform(np.log10(4000), 8, 200)
RELATIVE_ROUGHNESS = np.append(10 ** RNG.uniform(-6, -1.3, 190), np.zeros(10))
EVERY_LAW = [
    laws.Colebrook(1.5e-3),
    laws.Colebrook(0.0),
    laws.SwameeJain(1e-4),
    laws.HazenWilliams(130),
    laws.Strickler(80),
    laws.Concrete(0.3),
    laws.Concrete(1.0, special=True),
    *laws.POWER_LAW_PRESETS.values(),
]
BAETTIG_TABLE_1 = {6: 1.468, 8: 1.385, 10: 1.306, 12: 1.235, 14: 1.172, 16: 1.112, 18: 1.060, 20: 1.007}


def test_colebrook_is_that_of_fluids():
    # fluids divides the roughness by 3.7, the German papers by 3.71.
    expected = [fluids.Clamond(re, k * 3.7 / 3.71) for re, k in zip(REYNOLDS, RELATIVE_ROUGHNESS, strict=True)]
    assert laws.colebrook_factor(REYNOLDS, RELATIVE_ROUGHNESS) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("reynolds", "roughness"), [(2320, 0), (2320, 0.5), (1e12, 0), (1e12, 1)])
def test_colebrook_converges_at_the_ends_of_its_range(reynolds, roughness):
    x = brentq(lambda x: x + 2 * np.log10(2.51 * x / reynolds + roughness / 3.71), 0.1, 100, xtol=1e-14)
    assert laws.colebrook_factor(reynolds, roughness) == pytest.approx(x**-2, rel=1e-10)


def test_swamee_jain_is_that_of_fluids():
    expected = [fluids.Swamee_Jain_1976(re, k) for re, k in zip(REYNOLDS, RELATIVE_ROUGHNESS, strict=True)]
    assert laws.epanet_factor(REYNOLDS, RELATIVE_ROUGHNESS) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("joint", [2000, 4000])
def test_epanets_transition_joins_both_laws_in_value_and_slope(joint):
    far_below, below, above, far_above = laws.epanet_factor(joint + np.array([-0.011, -0.001, 0.001, 0.011]), 1e-3)
    assert below == pytest.approx(above, rel=1e-5)
    assert below - far_below == pytest.approx(far_above - above, rel=1e-3)


@pytest.mark.parametrize(("law", "gravity"), [(laws.Colebrook(1e-3), 9.81), (laws.SwameeJain(1e-3), 9.81456)])
def test_laminar_flow_follows_hagen_poiseuille(law, gravity):
    assert law.gradient(1e-5, 0.02) == pytest.approx(128 * law.viscosity * 1e-5 / (np.pi * gravity * 0.02**4))


def test_hazen_williams_is_the_velocity_form_of_the_textbooks():
    assert laws.HazenWilliams(130).velocity(0.005, 0.3) == pytest.approx(0.849 * 130 * 0.075**0.63 * 0.005**0.54, 2e-3)


def test_strickler_is_manning_of_fluids():
    assert laws.Strickler(1 / 0.013).velocity(0.004, 0.6) == pytest.approx(fluids.V_Manning(0.15, 0.004, 0.013))


def test_widmosers_strickler_preset_is_strickler_with_k_near_120():
    preset = laws.POWER_LAW_PRESETS["strickler-asbestos-cement"]
    assert preset.gradient(1.0, 1.0) == pytest.approx(laws.Strickler(121).gradient(1.0, 1.0), rel=0.01)


@pytest.mark.parametrize("reynolds", [1e5, 1e6, 3e6])
def test_baettigs_smooth_pipe_is_near_prandtls(reynolds):
    k = laws.smooth_strickler(reynolds * 1.306e-6, 1.0, 1.306e-6)
    assert 8 * 9.81 / (k * 0.25 ** (1 / 6)) ** 2 == pytest.approx(fluids.Prandtl_von_Karman_Nikuradse(reynolds), 0.025)


@pytest.mark.parametrize(("special", "workmanship", "share"), [(0, 0, 0.61), (0, 1, 0.93), (1, 0, 0.73), (1, 1, 1)])
def test_concrete_spans_baettigs_measured_band(special, workmanship, share):
    smooth = (0.0032 + 0.221 * (2 * 0.25 / 1.306e-6) ** -0.237) / 0.25 * 2**2 / (2 * 9.81)
    law = laws.Concrete(workmanship, special=bool(special))
    assert law.slope(np.array(2.0), np.array(0.25)) == pytest.approx(smooth / share**2)


@pytest.mark.parametrize("law", EVERY_LAW, ids=repr)
def test_velocity_is_the_inverse_of_slope(law):
    rng = np.random.default_rng(2)
    velocity, diameter = 10 ** rng.uniform(-3, 1.3, 500), 10 ** rng.uniform(-2, 1, 500)
    assert law.velocity(law.slope(velocity, diameter), diameter) == pytest.approx(velocity, rel=1e-6)


@pytest.mark.parametrize("law", EVERY_LAW, ids=repr)
def test_loss_rises_with_flow_falls_with_size_and_has_the_sign_of_the_flow(law):
    flows = np.geomspace(1e-7, 1, 300)
    assert (np.diff(law.gradient(flows, 0.1)) > 0).all()
    assert (law.gradient(flows, 0.11) < law.gradient(flows, 0.1)).all()
    forward, still, back = law.head_loss([0.02, 0, -0.02], 0.1, 50, 2)
    assert (still, back) == (0, -forward)
    assert forward - 50 * law.gradient(0.02, 0.1) == pytest.approx(fluids.head_from_K(2, 0.02 / (np.pi / 400), 9.81))


@pytest.mark.parametrize(("celsius", "printed"), BAETTIG_TABLE_1.items())
def test_viscosity_is_baettigs_table_1(celsius, printed):
    assert kinematic_viscosity(celsius) == pytest.approx(printed * 1e-6, rel=1e-9)


@pytest.mark.parametrize(
    ("celsius", "least", "most"),
    [(8, 1.562, 1.730), (10, 1.468, 1.615), (14, 1.306, 1.425), (16, 1.235, 1.345), (20, 1.112, 1.206)],
)
def test_wastewater_lies_in_baettigs_band(celsius, least, most):
    assert least < kinematic_viscosity(celsius, wastewater=True) * 1e6 < most


@pytest.mark.parametrize("celsius", [0, 3, 11, 30, 45, 60])
def test_viscosity_beyond_the_table_is_near_vogels_equation(celsius):
    density = 1000 - 0.0048 * (celsius - 4) ** 2
    expected = 2.939e-5 * np.exp(507.88 / (celsius + 273.15 - 149.3)) / density
    assert kinematic_viscosity(celsius) == pytest.approx(expected, rel=0.025)

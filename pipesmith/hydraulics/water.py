"""Properties of water and wastewater."""

GRAVITY = 9.81
DENSITY = 1000.0

# Bättig measured wastewater as viscous as water 4 to 7 °C colder; this is the middle of that band.
WASTEWATER_COLDER_BY = 5.5


def kinematic_viscosity(temperature_c: float, wastewater: bool = False) -> float:
    """Viscosity in m2/s, by Poiseuille's formula nu = 1.78e-6 / (1 + 0.0337 T + 0.000221 T^2).

    Bättig 1960 (doi:10.5169/seals-64968) tabulates 1.306e-6 at 10 °C:

    >>> round(kinematic_viscosity(10) * 1e6, 2)
    1.31
    """
    t = temperature_c - (WASTEWATER_COLDER_BY if wastewater else 0.0)
    return 1.78e-6 / (1 + 0.0337 * t + 0.000221 * t * t)

import numpy as np
import pytest
from shapely import Point, box, convex_hull, union_all

from pipesmith.hydraulics.sections import circle, egg


def disc(x, y, radius):
    return Point(x, y).buffer(radius, quad_segs=2000)


def drawn_egg():
    walls = disc(-2, 2, 3) & disc(2, 2, 3) & box(-1, 0.2, 1, 2)
    return convex_hull(union_all([walls, disc(0, 2, 1), disc(0, 0.5, 0.5)]))


@pytest.mark.parametrize(("section", "outline", "height"), [(circle, disc(0, 1, 1), 2), (egg, drawn_egg(), 3)])
def test_a_section_measures_as_its_drawing(section, outline, height):
    for filling in (0.01, 0.05, 1 / 15, 0.1, 0.3, 0.5, 2 / 3, 0.8, 0.99):
        water = outline & box(-2, -1, 2, filling * height)
        wall = (outline.exterior & box(-2, -1, 2, filling * height)).length
        wet = section(2.0, filling)
        assert (wet.area, wet.perimeter, wet.width) == pytest.approx((water.area, wall, water.length - wall), rel=1e-4)


@pytest.mark.parametrize("section", [circle, egg])
def test_a_trickle_is_a_parabola(section):
    depth = np.geomspace(1e-12, 1e-5, 30)
    assert section(2.0, depth / (2 if section is circle else 3)).radius == pytest.approx(2 / 3 * depth, rel=1e-4, abs=0)

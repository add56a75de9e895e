"""Random requests rarely get past the first check. Spoilt examples reach the rules behind it."""

import json
import random

import pytest

from pipesmith.examples import example, example_names

ODD = (
    *(None, True, 0, -1, 1, 1e-300, 1e14, 1e308, 2**63, float("nan"), "", " ", "\0", "S", "x" * 300),
    *([], [[]], [None], [{}], [[0, 0]], {}, {"id": []}, {"value": None}, {"value": "x"}, {"href": 1}, {"": {}}),
)


def places(value):
    keys = list(value) if isinstance(value, dict) else range(min(len(value), 3)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


@pytest.mark.parametrize("count", [15, pytest.param(400, marks=pytest.mark.extended)])
@pytest.mark.parametrize("name", example_names())
def test_a_spoilt_example_is_accepted_or_refused_as_invalid(make_api, name, count):
    api, rng = make_api(requests_per_minute=0, max_queued_jobs=count), random.Random(name)
    for _ in range(count):
        request = example(name)
        path = f"/processes/{request.pop('process')}/execution"
        for _ in range(rng.randint(1, 3)):
            everywhere = list(places(request))
            (holder, key), (other, other_key) = rng.choice(everywhere), rng.choice(everywhere)
            if rng.random() < 0.2 and len(everywhere) > 2:
                del holder[key]
            else:
                holder[key] = json.loads(json.dumps(other[other_key] if rng.random() < 0.2 else rng.choice(ODD)))
        response = api.post(path, data=json.dumps(request))
        assert response.status_code in (201, 422), json.dumps(request)

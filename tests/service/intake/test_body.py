import gzip
import io
import json

import pytest

from tests.service.calls import DESIGN, problem, stored

GZIP = {"Content-Encoding": "gzip"}


@pytest.fixture
def body(widmoser):
    return json.dumps({"inputs": widmoser}).encode()


def test_gzip_in_one_or_several_members_gives_the_same_inputs(api, body, widmoser):
    padded = body + b" " * 3_000_000
    for packed in (gzip.compress(body), gzip.compress(padded[:100]) + gzip.compress(padded[100:], 1)):
        assert stored(api, api.post(DESIGN, data=packed, headers=GZIP))[1] == widmoser


def test_the_limit_holds_to_the_byte_however_the_body_comes(make_api, body):
    api, full = make_api(max_body_mb=1), body.ljust(2**20)
    for content, status in ((full, 201), (full + b" ", 413)):
        chunked = {"CONTENT_LENGTH": "", "wsgi.input_terminated": True, "wsgi.input": io.BytesIO(content)}
        assert api.post(DESIGN, data=content).status_code == status
        assert api.post(DESIGN, data=gzip.compress(content), headers=GZIP).status_code == status
        assert api.post(DESIGN, environ_overrides=chunked).status_code == status
    assert "1 MB" in problem(api.post(DESIGN, data=full + b" "), 413, "too-large")["detail"]


def test_a_broken_encoding_is_named(api, body):
    problem(api.post(DESIGN, data=body, headers=GZIP), 400, "not-gzip")
    problem(api.post(DESIGN, data=gzip.compress(body)[:-5], headers=GZIP), 400, "incomplete-body")
    problem(api.post(DESIGN, data=body, headers={"Content-Encoding": "br"}), 415, "unsupported-encoding")


def test_text_that_is_not_json_is_400_with_its_place_and_deep_nesting_is_413(api):
    document = problem(api.post(DESIGN, data='{"inputs":\n  {,}}'), 400, "not-json")
    assert (document["line"], document["column"]) == (2, 4)
    assert "32 levels" in problem(api.post(DESIGN, data="[" * 100_000), 413, "too-large")["detail"]

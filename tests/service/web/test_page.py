"""What the page's files must be, whichever browser gets them."""

import re
from pathlib import Path

import pytest

from service.web import page

FILES = sorted((Path(page.__file__).parent / "static").iterdir())


def test_a_browser_gets_the_page_without_a_key_under_a_strict_policy(make_api):
    response = make_api(api_keys=("key",)).get("/", headers={"Accept": "text/html,*/*;q=0.8"})
    policy = response.headers["Content-Security-Policy"]
    assert (response.status_code, response.mimetype) == (200, "text/html")
    assert policy.startswith("default-src 'none'")
    assert not re.search(r"unsafe|\*|https?:|data:", policy)
    assert "Accept" in response.vary


def test_every_file_is_served_and_used_and_names_no_other_host(make_api):
    api, named = make_api(api_keys=("key",)), {"index.html"}
    for file in FILES:
        response = api.get(f"/web/{file.name}")
        assert response.status_code == 200
        assert response.cache_control.no_cache
        assert (response.mimetype == "text/javascript") == (file.suffix == ".js")
        assert set(re.findall(r"https?://[^\s\"']+", response.text)) <= {"http://www.w3.org/2000/svg"}
        named |= set(re.findall(r'"(?:\./|web/)([\w.-]+)"', response.text))
    assert named == {file.name for file in FILES}


@pytest.mark.parametrize("name", ["nothing.js", "..%2Fpage.py", "%00"])
def test_other_names_are_not_found(api, name):
    assert api.get(f"/web/{name}").status_code == 404

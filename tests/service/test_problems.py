import subprocess
import sys

from tests.service.calls import DESIGN, problem


def test_unknown_routes_and_methods_are_problems(api):
    problem(api.get("/nothing"), 404, "not-found")
    problem(api.get("/docs/nothing.js"), 404, "not-found")
    response = api.put("/jobs/1")
    problem(response, 405, "method-not-allowed")
    assert {"GET", "DELETE"} <= set(response.headers["Allow"].split(", "))


def test_an_unexpected_error_tells_nothing_but_is_logged_under_the_request_id(api, caplog):
    api.application.add_url_rule("/broken", view_func=lambda: {}["secret"])
    response = api.get("/broken")
    assert "secret" not in str(problem(response, 500, "internal-error"))
    [record] = [record for record in caplog.records if record.exc_info]
    assert record.request_id == response.headers["X-Request-ID"]


def test_without_redis_the_api_is_alive_but_not_ready_and_recovers(make_api, redis_server, widmoser):
    api = make_api(redis_url=redis_server.url)
    redis_server.kill()
    assert api.get("/healthz").status_code == api.get("/processes").status_code == 200
    for response in (api.get("/readyz"), api.get("/jobs"), api.post(DESIGN, json={"inputs": widmoser})):
        problem(response, 503, "store-unavailable")
        assert int(response.headers["Retry-After"]) > 0
    redis_server.start()
    assert api.get("/readyz").status_code == 200


def test_the_api_process_loads_no_solver():
    script = "import sys, service.app; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout.split()
    assert "flask" in loaded
    assert not {"ortools", "numba", "epanet_plus", "swmm", "pyogrio"} & set(loaded)

"""The distribution, installed outside the checkout into an environment of its own."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from pipesmith.examples import example_names
from tests.support.service import clean_environment

CHECKOUT = Path(__file__).parents[3]

pytestmark = pytest.mark.extended


def call(*command, folder, text=None):
    environment = {name: value for name, value in clean_environment().items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    call(sys.executable, "-m", "venv", folder, folder=folder)
    yield folder
    shutil.rmtree(folder)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_example_runs_and_the_page_is_served(environment, tmp_path, source):
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, CHECKOUT, folder=tmp_path)
        [requirement] = tmp_path.glob("*.whl")
    elif (CHECKOUT / ".git").exists():
        requirement = f"git+{CHECKOUT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    pip, pipesmith = environment / "bin" / "pip", environment / "bin" / "pipesmith"
    call(pip, "uninstall", "--yes", "pipesmith", folder=tmp_path)
    call(pip, "install", "--no-compile", "--constraint", CHECKOUT / "constraints.txt", requirement, folder=tmp_path)

    # A user's own files must not shadow the service's modules.
    for name in ("worker.py", "schemas.py", "service.py"):
        (tmp_path / name).write_text("raise SystemExit('shadowed')")
    listed = [line.split()[0] for line in call(pipesmith, "example", folder=tmp_path).splitlines()]
    # git installs the last commit, which may lack an example that the working tree has.
    assert listed == example_names() or source == "git"
    request = call(pipesmith, "example", "widmoser", folder=tmp_path)
    outputs = [f"--out=design.{extension}" for extension in ("html", "dxf", "xlsx", "gpkg")]
    result = json.loads(call(pipesmith, "run", "-", "--json", *outputs, folder=tmp_path, text=request))
    assert result["verification"]["passed"]
    assert len(list(tmp_path.glob("design.*"))) == 4

    command = [pipesmith, "serve", "--port=0", "--data-dir=data"]
    with subprocess.Popen(command, cwd=tmp_path, env=clean_environment(), stdout=subprocess.PIPE, text=True) as server:
        try:
            url = next(word for word in server.stdout.readline().split() if word.startswith("http"))
            for path in ("/?f=html", "/docs/swagger-ui-bundle.js"):
                assert requests.get(url + path, proxies={"http": ""}, timeout=60).status_code == 200
        finally:
            server.terminate()

"""The containers that the Dockerfile, the compose file and the manifests describe."""

import json
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import yaml

from jobstore.settings import Settings

ROOT = Path(__file__).parents[2]
KEY, PASSWORD = "a-key-for-the-test-0123456789", "p@ss/word"
DOT_ENV = {"PIPESMITH_API_KEYS": KEY, "PIPESMITH_REDIS_PASSWORD": PASSWORD}
SECRET = {"api-keys": KEY, "redis-password": PASSWORD}


@dataclass
class Container:
    command: list
    variables: dict
    checks: list
    """Health checks: each a command, or a path to GET."""
    memory_mb: int
    grace_s: int

    @property
    def settings(self):
        return Settings.from_env(self.variables)


def instruction(name):
    """The argument of the Dockerfile's last such instruction."""
    return re.findall(rf"^{name} (.*)$", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.M)[-1]


def _in_our_image(arguments, variables):
    image = dict(pair.split("=", 1) for pair in shlex.split(instruction("ENV")))
    return json.loads(instruction("ENTRYPOINT")) + arguments, image | variables


def _megabytes(text):
    return int(re.fullmatch(r"(\d+)(g|Gi)", text)[1]) * 1024


def compose_containers():
    text = (ROOT / "docker-compose.yml").read_text()
    text = re.sub(r"\$\$|\$\{(\w+)[^}]*\}", lambda found: DOT_ENV.get(found[1], "") if found[1] else "$", text)
    containers = {}
    for name, service in yaml.safe_load(text)["services"].items():
        command, variables = service["command"], (DOT_ENV if "env_file" in service else {}) | service["environment"]
        if "build" in service:
            command, variables = _in_our_image(command, variables)
        grace = int(service.get("stop_grace_period", "10s").removesuffix("s"))
        checks = [service["healthcheck"]["test"][1:]]
        containers[name] = Container(command, variables, checks, _megabytes(service["mem_limit"]), grace)
    return containers


def kustomization(folder):
    return yaml.safe_load((ROOT / "k8s" / folder / "kustomization.yaml").read_text())


def manifests(folder):
    paths = [ROOT / "k8s" / folder / name for name in kustomization(folder)["resources"] if name.endswith(".yaml")]
    return [document for path in paths for document in yaml.safe_load_all(path.read_text())]


def pods():
    return {
        each["metadata"]["name"]: each["spec"]["template"]
        for each in manifests("base")
        if "template" in each.get("spec", {})
    }


def kubernetes_containers():
    return {name: _pod_container(pod["spec"]) for name, pod in pods().items()}


def _pod_container(pod):
    [container] = pod["containers"]
    maps = {each["name"]: each["literals"] for each in kustomization("base")["configMapGenerator"]}
    literals = [literal for source in container.get("envFrom", []) for literal in maps[source["configMapRef"]["name"]]]
    variables = dict(literal.split("=", 1) for literal in literals)
    for each in container["env"]:
        variables[each["name"]] = each.get("value") or SECRET[each["valueFrom"]["secretKeyRef"]["key"]]
    command = [re.sub(r"\$\((\w+)\)", lambda found: variables[found[1]], word) for word in container["args"]]
    if container["image"] == "pipesmith":
        command, variables = _in_our_image(command, variables)
    else:
        command = container["command"] + command
    probes = [probe for name, probe in container.items() if name.endswith("Probe") and "tcpSocket" not in probe]
    checks = [probe["exec"]["command"] if "exec" in probe else probe["httpGet"]["path"] for probe in probes]
    memory = _megabytes(container["resources"]["limits"]["memory"])
    return Container(command, variables, checks, memory, pod["terminationGracePeriodSeconds"])

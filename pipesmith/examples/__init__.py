"""The packaged example requests: one JSON file each, with `title`, `process` and `inputs`."""

import json
from importlib.resources import files
from typing import Any


def example_names() -> list[str]:
    return sorted(file.name.removesuffix(".json") for file in files(__name__).iterdir() if file.name.endswith(".json"))


def example_text(name: str) -> str:
    if name not in example_names():
        raise KeyError(name)
    return files(__name__).joinpath(f"{name}.json").read_text(encoding="utf-8")


def example(name: str) -> dict[str, Any]:
    return dict(json.loads(example_text(name)))

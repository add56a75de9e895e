"""Pipesmith for QGIS: Processing algorithms that run on a Pipesmith service."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()

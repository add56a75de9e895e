"""Which addresses the service may call: the API checks at submission, and the worker again before it connects."""

import re
from collections.abc import Iterable
from urllib.parse import urlsplit

_HOST = re.compile(r"(?P<name>[a-z0-9_.-]+|\[[0-9a-f:]+\])(:(?P<port>[0-9]{1,5}))?")
_PRINTABLE = re.compile(r"[!-\[\]-~]+")
_PORTS = {"http": 80, "https": 443}


def is_host_entry(entry: str) -> bool:
    return bool(_HOST.fullmatch(entry.lower()))


def is_allowed(url: str, hosts: Iterable[str]) -> bool:
    """Whether an http(s) URL is on a listed host. An entry without a port stands for the scheme's own port.

    Credentials, spaces and backslashes are refused, because URL parsers disagree on what the host then is.

    >>> is_allowed("https://GIS.example.org/a.inp", ["gis.example.org"])
    True
    >>> is_allowed("http://gis.example.org:6379/", ["gis.example.org"])
    False
    """
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    target = _HOST.fullmatch(parts.netloc.lower())
    if not (target and parts.scheme in _PORTS and _PRINTABLE.fullmatch(url)):
        return False
    usual = _PORTS[parts.scheme]
    wanted = (target["name"], int(target["port"] or usual))
    entries = filter(None, (_HOST.fullmatch(entry.lower()) for entry in hosts))
    return any((entry["name"], int(entry["port"] or usual)) == wanted for entry in entries)

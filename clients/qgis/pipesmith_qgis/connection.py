"""The service's address and key.

Processing logs every parameter and keeps it in its history, so the key is never one: only the id of an entry in
QGIS's encrypted authentication database is.
"""

from __future__ import annotations

import os
from urllib.parse import urlsplit

from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsProcessingException, QgsSettings

from .pipesmith_client import Client

KEY_ADVICE = (
    "Under API key, add an authentication of the kind Basic with any user name and the key as its password. "
    "Scripts may set PIPESMITH_API_KEY instead."
)
_LAST_URL = "pipesmith/url"
_PATIENCE_S = 20


def usual_url() -> str:
    return os.environ.get("PIPESMITH_URL") or str(QgsSettings().value(_LAST_URL, "http://127.0.0.1:8000"))


def remember(url: str) -> None:
    QgsSettings().setValue(_LAST_URL, url)


def connect(url: str, authentication_id: str) -> Client:
    """Call it on the main thread: QGIS may ask for its master password."""
    try:
        address = urlsplit(url.strip())
        if "@" in address.netloc or address.query:
            raise ValueError(f"The service's address takes no password and no query. {KEY_ADVICE}")
        key = _stored_key(authentication_id) if authentication_id else os.environ.get("PIPESMITH_API_KEY")
        return Client(url.strip(), key, patience=_PATIENCE_S)
    except ValueError as error:
        raise QgsProcessingException(str(error)) from None


def _stored_key(authentication_id: str) -> str:
    manager, entry = QgsApplication.authManager(), QgsAuthMethodConfig()
    # The id is not repeated in the message: someone may have typed the key in its place.
    if authentication_id not in manager.configIds():
        raise ValueError(f"QGIS has no such authentication entry. {KEY_ADVICE}")
    manager.loadAuthenticationConfig(authentication_id, entry, True)
    if not (key := entry.config("password")):
        raise ValueError(f"The authentication entry is locked or has no password. {KEY_ADVICE}")
    return str(key)

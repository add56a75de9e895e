"""Serves the page and its files."""

from pathlib import Path

from flask import Blueprint, Response, send_from_directory

# Drawings and downloads are blobs, as they are fetched with the API key. Trusted types forbid text as markup.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_FILES = Path(__file__).parent / "static"
# Browsers refuse a module of the wrong type, and a system's table of types cannot be relied on.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

blueprint = Blueprint("web", __name__)


def index() -> Response:
    return asset("index.html")


@blueprint.get("/web/<name>")
def asset(name: str) -> Response:
    """A file that the browser revalidates on each visit, so that an upgrade never mixes old and new modules."""
    response = send_from_directory(_FILES, name, mimetype=_TYPES.get(Path(name).suffix))
    response.headers["Content-Security-Policy"] = POLICY
    response.headers["Referrer-Policy"] = "same-origin"
    return response

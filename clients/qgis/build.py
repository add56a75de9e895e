"""Build the zip that QGIS installs: python3 clients/qgis/build.py [OUT.zip]"""

import sys
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

PLUGIN = Path(__file__).resolve().with_name("pipesmith_qgis")
REPOSITORY = PLUGIN.parents[2]


def build(target: Path) -> Path:
    """The plugin, with the client and the licence from their one place in the repository."""
    shared = [REPOSITORY / "clients" / "python" / "pipesmith_client.py", REPOSITORY / "LICENSE"]
    own = [file for pattern in ("*.py", "*.svg", "metadata.txt") for file in sorted(PLUGIN.glob(pattern))]
    target.parent.mkdir(parents=True, exist_ok=True)
    with ZipFile(target, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in own + shared:
            archive.write(file, f"{PLUGIN.name}/{file.name}")
    return target


if __name__ == "__main__":
    if len(sys.argv) > 2 or (sys.argv[1:] and not sys.argv[1].endswith(".zip")):
        sys.exit(__doc__)
    print(build(Path(sys.argv[1]) if sys.argv[1:] else REPOSITORY / "dist" / "pipesmith_qgis.zip"))

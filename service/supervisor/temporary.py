"""A temporary directory that goes even when its process is killed."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The read ends when the process that holds the pipe is gone. Its orphans then get a moment to stop writing.
_REMOVE_AFTERWARDS = 'read -r _; sleep 2; rm -rf -- "$1"'


@contextmanager
def temporary_directory(parent: str | None = None) -> Iterator[Path]:
    directory = tempfile.TemporaryDirectory(prefix="pipesmith-", dir=parent, ignore_cleanup_errors=True)
    with subprocess.Popen(
        ["/bin/sh", "-c", _REMOVE_AFTERWARDS, "pipesmith", directory.name],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as remover:
        try:
            yield Path(directory.name)
        finally:
            directory.cleanup()
            remover.kill()

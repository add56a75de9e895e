"""gunicorn's threaded worker, made so that one slow caller holds up nobody else."""

import socket
import struct
import time
from contextlib import suppress
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

SILENCE_S = 30
_LINGER_S = 5


class PatientWorker(ThreadWorker):
    """gunicorn's own waits for ever on a silent caller, and closes connections in the loop that accepts new ones."""

    def handle(self, conn: Any) -> Any:
        if not conn.initialized:
            with suppress(OSError):
                for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
                    conn.sock.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", SILENCE_S, 0))
        keep_open = super().handle(conn)
        if not keep_open:
            _hang_up(conn.sock)
        return keep_open


def _hang_up(connection: socket.socket) -> None:
    """Takes in what the caller is still sending: most clients read a refusal only after their whole upload."""
    deadline = time.monotonic() + _LINGER_S
    with suppress(OSError):
        connection.shutdown(socket.SHUT_WR)
        while (left := deadline - time.monotonic()) > 0:
            connection.settimeout(left)
            if not connection.recv(1 << 16):
                break
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)

"""One JSON object a line on standard error, the same from the API, the workers and the supervisor."""

import json
import logging
import sys
from datetime import UTC, datetime

from jobstore.settings import Settings

_OWN_ATTRIBUTES = {*vars(logging.makeLogRecord({})), "message", "asctime", "data"}
_CHATTY = ("celery", "kombu", "multiprocessing", "numba", "ezdxf", "fontTools", "pyogrio", "charset_normalizer")


class JsonFormatter(logging.Formatter):
    """Whatever is passed as `extra` becomes a field. Control characters are escaped, so no line can be forged."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
        }
        line |= {name: value for name, value in vars(record).items() if name not in _OWN_ATTRIBUTES}
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def configure(settings: Settings) -> None:
    root = logging.getLogger()
    if not any(isinstance(handler.formatter, JsonFormatter) for handler in root.handlers):
        handler = logging.StreamHandler(sys.__stderr__)
        handler.setFormatter(JsonFormatter())
        root.addHandler(handler)
    root.setLevel(settings.log_level.upper())
    for name in _CHATTY:
        logging.getLogger(name).setLevel(max(root.level, logging.WARNING))
    logging.captureWarnings(True)

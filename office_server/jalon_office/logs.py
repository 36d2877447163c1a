"""The server's log, for people or for machines."""

import asyncio
import json
import logging
from datetime import UTC, datetime

# Whatever else a record holds was given to it as `extra`.
_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": "message",
            "message": record.getMessage(),
            "process": record.process,
            **{name: value for name, value in vars(record).items() if name not in _BUILT_IN},
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def _worth_telling(record: logging.LogRecord) -> bool:
    """False for the traceback of a request that a shutdown gave up on. One line reports all of those."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def start_logging(*, as_json: bool) -> None:
    """Logs to standard error. JSON also has a line for each batch and each worker, which would drown the text."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines() if as_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    handler.addFilter(_worth_telling)
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    logging.captureWarnings(capture=True)
    if as_json:
        logging.getLogger("jalon_office").setLevel(logging.DEBUG)

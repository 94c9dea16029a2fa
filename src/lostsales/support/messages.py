"""Messages for the user, on standard error."""

import logging
import sys
from pathlib import Path


class _AboveProgressBar(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        prefix = "warning: " if record.levelno == logging.WARNING else ""
        tqdm.write(prefix + record.getMessage(), file=sys.stderr)


def show_messages(also_in: Path | None = None) -> None:
    """Print the package's messages, and append them to a log file if one is named."""
    logger = logging.getLogger("lostsales")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.handlers = [_AboveProgressBar()]
    if also_in:
        logger.addHandler(logging.FileHandler(also_in, encoding="utf-8"))

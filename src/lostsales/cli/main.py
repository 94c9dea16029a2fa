"""Run a command. Bad input exits with 2 and one message."""

import importlib
import os
import sys

from lostsales.cli.parser import build_parser
from lostsales.errors import InputError
from lostsales.messages import show_messages


def main(arguments: list[str] | None = None) -> None:
    """The entry point. A command's module, and so numba or pandas, loads only when it runs."""
    show_messages()
    try:
        given = build_parser().parse_args(arguments)
        home = given.command if given.command in ("plan", "init") else "systems"
        getattr(importlib.import_module(f"lostsales.cli.{home}"), given.command)(given)
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: the machine ran out of memory; give a lower --max-memory", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr, flush=True)
        os._exit(130)  # without waiting for kernels that are still running
    except BrokenPipeError:
        os._exit(0)  # the reader, such as `head`, has all it wants

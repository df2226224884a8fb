"""Run the command, and turn the user's mistakes into one message each."""

import os
import sys
import textwrap
import warnings
from collections.abc import Sequence

from .._table import WIDTH
from . import commands, one_thread
from .parser import parse

# The shell's conventions: 2 for a mistake in the command, 128 plus the number of a signal.
_MISTAKE, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str]) -> int:
    """Run the command in `argv`, and return the exit status."""
    try:
        try:
            arguments = parse(argv)
            if arguments.command is not commands.list_names and not one_thread.has_one_thread():
                return one_thread.run_with_one_thread(commands.PACKAGE, argv)
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
                arguments.command(arguments)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more on exit, which must find somewhere to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (ValueError, ImportError, OSError, MemoryError) as error:
        _tell("error", error)
        return _MISTAKE
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _tell(kind: str, message: object) -> None:
    text = textwrap.fill(f"{kind}: {message}", WIDTH, break_on_hyphens=False, break_long_words=False)
    print(text, file=sys.stderr)

"""``python -m scipy_linesearch_ext``: compare methods from the command line."""

import sys

from .report._cli.main import main as _main

__all__: list[str] = []

if __name__ == "__main__":
    sys.exit(_main(sys.argv[1:]))

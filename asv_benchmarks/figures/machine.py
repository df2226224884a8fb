"""Describe the hardware and the versions that a section was measured with."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any


def describe(*packages: str) -> dict[str, Any]:
    """The machine, with the versions of Python, NumPy, SciPy and `packages`."""
    versions = {name: version(name) for name in ("NumPy", "SciPy", *packages)}
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "versions": {"Python": platform.python_version(), **versions},
    }


def _processor() -> str:
    listing = Path("/proc/cpuinfo")  # on Linux, `platform` knows the architecture only
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return named[1] if named else platform.processor() or platform.machine()

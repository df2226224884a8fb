import zlib

import numpy as np
import pytest
from hypothesis import settings

from scipy_linesearch_ext._loop import stepping

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--rounding",
        type=int,
        metavar="SEED",
        help="change every direction by a few ulps, as another machine's rounding would",
    )


def pytest_configure(config):
    seed, checked = config.getoption("rounding"), stepping._checked

    def nudged(direction, point):
        direction = checked(direction, point)
        # The change depends on the direction alone, so that equal runs stay equal.
        ulps = zlib.crc32(direction.tobytes(), seed) % 9 - 4
        return direction * (1 + ulps * np.finfo(float).eps)

    if seed is not None:
        stepping._checked = nudged


@pytest.fixture
def same_rounding_elsewhere(pytestconfig):
    if pytestconfig.getoption("rounding") is not None:
        pytest.skip("--rounding does not reach new interpreters")

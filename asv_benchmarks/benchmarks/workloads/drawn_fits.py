"""Turn a draw from a family of fits into a task, in the variables and units that a user might have."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple
from zlib import crc32

import numpy as np
from scipy.optimize import Bounds

from .families import FAMILIES, Fit, HalfChiSquare
from .probing import polish
from .task import Array, Task

FORMS = ("plain", "units", "offset")
# In random units, each variable and f are multiplied by up to this many powers of ten, either way.
UNIT_DECADES = 2
# An offset variable lies between these powers of ten times its size from the origin, as a date does.
OFFSET_DECADES = (1, 4)
# A complex step subtracts nothing, so it can be far too short to leave a truncation error.
_COMPLEX_STEP = 1e-40


class Draw(NamedTuple):
    """Names one fit. The forms of a family and number share their data and their start."""

    family: str
    form: str
    number: int

    def task(self) -> Task:
        """The fit, with the minimum that SciPy's methods reach from the true parameters."""
        rng = np.random.default_rng([self.number, crc32(self.family.encode())])
        fit = FAMILIES[self.family](rng)
        truth, n = np.array(fit.truth), len(fit.truth)
        origin, units, f_unit = np.zeros(n), np.ones(n), 1.0
        if self.form == "units":
            factors = 10 ** rng.uniform(-UNIT_DECADES, UNIT_DECADES, n + 1)
            units, f_unit = factors[:n], float(factors[n])
        elif self.form == "offset":
            far = rng.integers(n)
            origin[far] = abs(truth[far]) * 10 ** rng.uniform(*OFFSET_DECADES)
        lowest = polish(_as_task(fit, np.zeros(n), np.ones(n), 1.0), truth, np.abs(truth) / 10)
        return replace(_as_task(fit, origin, units, f_unit), lowest=f_unit * lowest)


def draws(count: int, families: Iterable[str] = FAMILIES) -> list[Draw]:
    """`count` data sets from each family, in every form."""
    return [Draw(family, form, number) for family in families for form in FORMS for number in range(count)]


def _as_task(fit: Fit, origin: Array, units: Array, f_unit: float) -> Task:
    """The task in x = origin + units * parameters, with f = f_unit * loss."""
    steps = 1j * _COMPLEX_STEP * np.eye(origin.size)

    def value(x: Array) -> float:
        return f_unit * float(fit.loss((x - origin) / units))

    def objective(x: Array) -> tuple[float, Array]:
        f = value(x)
        if not np.isfinite(f):  # complex logarithms would go on where the real ones end
            return f, np.full(x.size, np.nan)
        rises = np.imag([fit.loss(point) for point in (x - origin) / units + steps])
        return f, rises / _COMPLEX_STEP * f_unit / units

    def residuals(x: Array) -> Array:
        return np.sqrt(f_unit) * fit.loss.residuals((x - origin) / units)

    bounds = None if fit.bounds is None else Bounds(*(origin + units * np.transpose(fit.bounds)))
    return Task(
        objective,
        origin + units * fit.start,
        bounds=bounds,
        value_alone=value,
        likelihood_unit=f_unit,
        residuals=residuals if isinstance(fit.loss, HalfChiSquare) else None,
    )

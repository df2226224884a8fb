"""Functions of the step, each a pair of value and slope, with a descent at 0."""

import math


def rational(beta=2.0):
    return lambda a: -a / (a * a + beta), lambda a: (a * a - beta) / (a * a + beta) ** 2


def quintic(beta=0.004):
    return (
        lambda a: (a + beta) ** 5 - 2 * (a + beta) ** 4,
        lambda a: 5 * (a + beta) ** 4 - 8 * (a + beta) ** 3,
    )


def wiggly(beta=0.01, waves=39):
    frequency = waves * math.pi / 2

    def phi(a):
        base = abs(a - 1) if abs(a - 1) >= beta else (a - 1) ** 2 / (2 * beta) + beta / 2
        return base + (1 - beta) / frequency * math.sin(frequency * a)

    return phi, lambda a: min(max((a - 1) / beta, -1), 1) + (1 - beta) * math.cos(frequency * a)


def nearly_kinked(beta1, beta2):
    gamma1, gamma2 = math.hypot(1, beta1) - beta1, math.hypot(1, beta2) - beta2
    return (
        lambda a: gamma1 * math.hypot(1 - a, beta2) + gamma2 * math.hypot(a, beta1),
        lambda a: gamma1 * (a - 1) / math.hypot(1 - a, beta2) + gamma2 * a / math.hypot(a, beta1),
    )


# The six functions of Moré and Thuente (1994), by the number of their table.
MORE_THUENTE = {
    1: rational(),
    2: quintic(),
    3: wiggly(),
    4: nearly_kinked(0.001, 0.001),
    5: nearly_kinked(0.01, 0.001),
    6: nearly_kinked(0.001, 0.01),
}
MORE_THUENTE_FIRST_STEPS = (1e-3, 1e-1, 1e1, 1e3)


def parabola(minimizer=1.0, offset=0.0):
    return lambda a: offset + (a - minimizer) * (a - minimizer), lambda a: 2 * (a - minimizer)


def _exp(a):
    return math.exp(a) if a < 700 else math.inf


# One minimizer each, near 1, and every kind of growth beyond it.
VALLEYS = {
    "parabola": parabola(0.7),
    "quartic": (lambda a: a**4 - 3 * a, lambda a: 4 * a**3 - 3),
    "exponential": (lambda a: _exp(a) - 3 * a, lambda a: _exp(a) - 3),
    "linear_growth": (
        lambda a: math.hypot(1, a - 1) - 0.2 * a,
        lambda a: (a - 1) / math.hypot(1, a - 1) - 0.2,
    ),
    "logarithmic": (lambda a: math.log1p((a - 0.7) ** 2), lambda a: 2 * (a - 0.7) / (1 + (a - 0.7) ** 2)),
    "plateau": rational(),
}

FALLING = (lambda a: -a, lambda a: -1.0)


def walled(function, wall, value, slope):
    """`function` up to `wall`, and then a constant value and slope; None keeps the function's own."""
    phi, dphi = function
    return (
        lambda a: phi(a) if a <= wall or value is None else value,
        lambda a: dphi(a) if a <= wall or slope is None else slope,
    )


def rescaled(function, step_unit, value_unit):
    phi, dphi = function
    return lambda a: value_unit * phi(a / step_unit), lambda a: value_unit / step_unit * dphi(a / step_unit)

"""Name the ending of a run from which no lower point was found."""

import numpy as np

from .._linalg.vectors import largest_magnitude
from .._support.endings import Ending
from .._support.listing import first_few
from .._support.types import Mask
from .recovery import is_noisy, is_too_noisy
from .state import State
from .stopping import IMMATERIAL, is_zero, material_gain

# A decrease of this many times the noise is no accident of it.
_CLEAR_DESCENT = 10.0


def verdict(state: State, left: float, converged: bool, dead: Mask) -> Ending:
    """The ending with about `left` still to gain, and with the `dead` variables without effect.

    `converged` says that x has its six digits.
    """
    value, noise, decrease = state.sample.value, state.noise, state.progress.decrease
    noisy = is_noisy(state, noise)
    # A true gradient that has led well below the noise can confirm x where the values cannot.
    is_vouched_for = converged and not state.objective.inexact and decrease > _CLEAR_DESCENT * noise
    if dead.all() and decrease <= noise and not noisy:
        ending = Ending(
            "flat_start",
            f"No variable has any effect on f near x0, where f = {value:.6g}. Start where the model "
            "responds to its parameters, or look for a fault in `fun`.",
        )
    elif is_too_noisy(state) and not is_vouched_for:
        ending = Ending(
            "too_noisy",
            f"Values of f near x are uncertain by {noise:.2g}, too much beside the decrease of "
            f"{decrease:.3g} to tell whether x is a minimizer. Reduce the noise, or use `bounds` to keep x "
            "from where f loses its digits.",
        )
    elif converged and not (noisy and state.objective.inexact):
        ending = Ending("converged", f"Converged: a further step would lower f by about {abs(left):.2g}.")
    elif is_zero(state):
        ending = Ending("zero_value", f"Converged: f has fallen to zero, within {abs(value):.2g}.")
    elif (
        state.stall or left <= noise or (noisy and (state.objective.inexact or left <= material_gain(state)))
    ):
        ending = Ending(
            "noise_limit" if noisy else "rounding_limit",
            f"Converged to the limit of {'noise' if noisy else 'rounding'}: values of f are uncertain by "
            f"{noise:.2g}, and no step gains more than that. The gradient norm is "
            f"{largest_magnitude(state.point.jac):.3g}.",
        )
    else:
        ending = Ending(
            "settled",
            f"Converged: f has settled. The latest steps lowered it by less than {IMMATERIAL:g} of itself, "
            "but x may have fewer than six correct digits. To go further, set `gtol`.",
        )
    indices = np.flatnonzero(dead).tolist()
    if not (indices and ending.success):
        return ending._replace(without_effect=tuple(indices))
    names = first_few(indices, "x[{}]".format)
    message = f"{ending.message} Without effect on f here, and so not determined by it: {names}."
    return Ending(ending.reason, message, tuple(indices))

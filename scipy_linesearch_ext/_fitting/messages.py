"""Why a fit has failed and what to try, in the terms of residuals and of the arguments that a fit has."""

from .._support.endings import Ending
from .._support.listing import first_few

_FAILURES = {
    "plateau": "The fit has ended on a plateau: a part of the model has lost all effect, as when a peak "
    "leaves the data. Start nearer to the solution, or use `bounds`.",
    "flat_start": "No parameter has any effect on the residuals near the start. Start where the model "
    "responds to its parameters, and check that it uses them.",
    "search_failed": "Steps make no progress, though the cost still falls. A parameter may be heading for "
    "infinity: use `bounds`, start elsewhere, or try a simpler model.",
    "unbounded": "The cost keeps falling while a parameter heads for infinity. Use `bounds`, or a simpler "
    "model.",
    "gradient_mismatch": "The Jacobian disagrees with the residuals: the cost does not change as it implies. "
    "Correct `jac` or `jac_sparsity`, or leave it out.",
    "nonsmooth": "The residuals have a kink or a jump at x, so no Jacobian can confirm a minimum there. "
    "Smooth the model, tighten the tolerances of a solver inside it, or leave `diff_step` out.",
    "domain_edge": "The residuals are not finite just downhill of x. State the model's domain with `bounds`, "
    "or change parameters so that it is defined everywhere.",
}


def in_terms_of_a_fit(ending: Ending, max_nfev: float, *, has_jacobian: bool) -> Ending:
    """The ending, with a message that suits a fit."""
    if ending.reason == "gradient_mismatch" and not has_jacobian:  # differences mislead only if f is rough
        ending = ending._replace(reason="nonsmooth")
    if ending.reason == "maxfun":
        return ending._replace(
            message=f"Stopped at the limit of {max_nfev:g} calls of the residuals. Raise `max_nfev`, start "
            "nearer to the solution, or use `bounds` if a parameter is heading for infinity."
        )
    return ending._replace(message=_FAILURES[ending.reason]) if ending.reason in _FAILURES else ending


def with_dead_parameters(ending: Ending, dead: tuple[int, ...]) -> Ending:
    """A success, in which it is these parameters that have no effect."""
    if dead == ending.without_effect:
        return ending
    names = f" Without effect here, and so not determined: {first_few(dead, 'x[{}]'.format)}." if dead else ""
    return Ending(ending.reason, f"Converged: no step lowers the cost any further.{names}", dead)

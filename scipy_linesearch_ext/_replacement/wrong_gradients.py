"""Go on by differences when another package's gradient turns out wrong, since the user cannot mend it.

statsmodels' MixedLM gives the wrong sign wherever a Cholesky factor is negative. SciPy's shorter steps
mostly keep clear of that region, and ours often do not.
"""

from dataclasses import replace

from scipy.optimize import OptimizeResult

from .scipy_internals import Request

# Beyond this, differences would make a fit hundreds of times slower than its caller expects.
_MOST_DIFFERENCED_VARIABLES = 100


def sequel(request: Request, result: OptimizeResult) -> Request | None:
    """The request that goes on from `result` without derivatives, within what is left of the limits."""
    if result["reason"] != "gradient_mismatch" or result.x.size > _MOST_DIFFERENCED_VARIABLES:
        return None
    # These had no effect beside a gradient, so the caller did not mean them.
    options = {name: value for name, value in request.options.items() if name not in ("eps", "workers")}
    for limit, spent in (("maxiter", result.nit), ("maxfun", result.nfev)):
        if limit in options:
            options[limit] -= spent
            if options[limit] <= 0:
                return None
    return replace(request, x0=result.x, jac=None, hess=None, hessp=None, options=options)


def joined(first: OptimizeResult, second: OptimizeResult) -> OptimizeResult:
    """The result of a sequel, with the counts and iterates of both runs."""
    for count in {"nit", "nfev", "njev", "nhev"} & first.keys():
        second[count] = first[count] + second.get(count, 0)
    if "allvecs" in first:
        second["allvecs"] = first["allvecs"] + second["allvecs"][1:]
    return second

"""The ways in which a run can end."""

from typing import Literal, NamedTuple, TypeAlias, get_args

Converged: TypeAlias = Literal[
    "converged",
    "settled",
    "zero_value",
    "kink",
    "gtol",
    "ftol",
    "xtol",
    "xrtol",
    "rounding_limit",
    "noise_limit",
    "all_fixed",
]
Interrupted: TypeAlias = Literal["maxiter", "maxfun", "maxtime", "callback", "paused"]
Failed: TypeAlias = Literal[
    "tolerance_unreachable",
    "search_failed",
    "gradient_mismatch",
    "nonsmooth",
    "domain_edge",
    "too_noisy",
    "unbounded",
    "infeasible",
    "diverged",
    "flat_start",
    "plateau",
    "saddle_point",
    "no_direction",
    "nonfinite_start",
]
Reason: TypeAlias = Converged | Interrupted | Failed

_SUCCESSES = get_args(Converged)


class Ending(NamedTuple):
    """Why a run ended, for programs and for people."""

    reason: Reason
    message: str = ""
    without_effect: tuple[int, ...] = ()

    @property
    def success(self) -> bool:
        """Whether x is a minimizer, as far as can be told."""
        return self.reason in _SUCCESSES

    @property
    def resumable(self) -> bool:
        """Whether the run was cut short and could go on."""
        return self.reason in get_args(Interrupted)

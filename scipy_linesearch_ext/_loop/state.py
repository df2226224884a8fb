"""Where results that were pickled with format version 1 look for their `state`. Nothing else imports this."""

from .._saving.solver_state import SolverState

__all__ = ["SolverState"]

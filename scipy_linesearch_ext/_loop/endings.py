"""Where a state that was pickled with format version 1 looks for its claim. Nothing else imports this."""

from .._support.endings import Ending

__all__ = ["Ending"]

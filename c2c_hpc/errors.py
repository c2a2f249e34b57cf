"""Failures that the user can act on, and the exit codes."""

FINISHED, FAILED, BAD_INPUT, STOPPED_EARLY = 0, 1, 2, 75


class RunError(Exception):
    """A failure whose message says all that is needed, so that no traceback is shown."""

    exit_code = FAILED


class InputError(RunError, ValueError):
    """Bad input or set-up. It is a ValueError, and its one argument names the cause.

    Examples
    --------
    >>> c2c_hpc.predict({"a": 1, "h_tilde": 3}, {"a": 1, "h_tilde": 2})
    Traceback (most recent call last):
    c2c_hpc.errors.InputError: left: h_tilde = h/a^2 = 3 is impossible. ...
    """

    exit_code = BAD_INPUT


class FolderTaken(InputError):
    """The output folder is in use, or holds work that this sweep cannot build on."""


class PointFailure(RunError):
    """A failure that stops one point, and lets the other points go on."""


class FunctionFailure(PointFailure):
    """A user's function has failed. The chains themselves are still valid."""


class RuleFailure(FunctionFailure):
    """A user's rule has left an impossible mass. The chains stop just before that sweep."""


class StoppedEarly(RunError):
    """A signal or a time limit came first. All work is saved."""

    exit_code = STOPPED_EARLY


class FunctionInterrupted(StoppedEarly):
    """The job had to stop while a user's code was running. The chains are still valid."""

    def __init__(self, name: str, reason: str, seconds: float) -> None:
        self.reason, self.seconds = reason, seconds
        self.event = f"{name} was interrupted after {seconds:.3g} s"
        super().__init__(f"stopped early because {reason}, and {self.event}.")


class EstimateWarning(UserWarning):
    """A warning that an Estimate's error may have been used as data, or is not reliable."""

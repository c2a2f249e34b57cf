"""An Estimate is also the pair (value, error). Warn wherever that could pass for two data.

Python asks an object for its items in the same way for `value, error = estimate` as for
`sum(estimate)`. Only the instruction that asks tells them apart, so this module looks at it.
"""

import dis
import sys
import warnings
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from itertools import takewhile
from types import CodeType, FrameType, ModuleType

import numpy as np

from ..errors import EstimateWarning, InputError
from ..whose_code import is_library, is_users

REMEDY = "Take `.value` or `.error`, or join several estimates with `c2c_hpc.stack`."
# As in `a, b = x`, `a, *b = x` and `(*x, 1)`.
_UNPACKING = {dis.opmap[name] for name in ("UNPACK_SEQUENCE", "UNPACK_EX", "LIST_EXTEND")}
_CALL_WITH_A_STAR = dis.opmap["CALL_FUNCTION_EX"]
_NUMPY_FUNCTION = type(np.concatenate)
_REFUSING = ContextVar("refusing", default=False)


@contextmanager
def refusing_pairs() -> Iterator[None]:
    """Make the use of an Estimate as a pair an error instead of a warning, as `derive` needs."""
    token = _REFUSING.set(True)
    try:
        yield
    finally:
        _REFUSING.reset(token)


def warn_user(text: str) -> None:
    """Issue an EstimateWarning that points at the nearest line of the user's own code."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_back and not is_users(frame.f_code.co_filename):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, EstimateWarning, stacklevel=level)


def warn_of_pair(use: str) -> None:
    text = f"{use} sees an Estimate as the pair (value, error), so the error may pass for data."
    if _REFUSING.get():
        raise InputError(
            f"the function puts an Estimate into an array, or the like: {text} {REMEDY}"
        )
    warn_user(f"{text} {REMEDY}")


def library_of(frame: FrameType) -> str | None:
    """The name of the library whose code runs in `frame`, or None for the user's code or ours."""
    if not is_library(frame.f_code.co_filename):
        return None
    return str(frame.f_globals.get("__name__", "a library")).partition(".")[0]


def _stack_effect(step: dis.Instruction) -> int:
    return dis.stack_effect(step.opcode, step.arg, jump=False)


@lru_cache(maxsize=256)
def _names_called_at(code: CodeType, offset: int) -> list[str]:
    """The dotted name of the function that the instruction at `offset` calls.

    For `np.sum(x)` that is ["np", "sum"]. The list is empty if the instruction is not a call.
    """
    steps = list(dis.get_instructions(code))
    place = sum(step.offset <= offset for step in steps) - 1
    place += steps[place].opname == "PRECALL"  # Python 3.11 makes a call in two instructions
    if "CALL" not in steps[place].opname:
        return []
    # The whole expression leaves one value on the stack. Go back to where it begins.
    pushed = 0
    while place >= 0 and (pushed := pushed + _stack_effect(steps[place])) < 1:
        place -= 1
    first, *rest = (step for step in steps[place:] if step.opname != "PUSH_NULL")
    attributes = takewhile(lambda step: step.opname in ("LOAD_ATTR", "LOAD_METHOD"), rest)
    return [str(step.argval) for step in (first, *attributes)]


def called_by(frame: FrameType) -> object:
    """The function that `frame` is calling right now, or None if it cannot be found by name."""
    first, *attributes = _names_called_at(frame.f_code, frame.f_lasti) or [""]
    found = ChainMap(frame.f_locals, frame.f_globals, frame.f_builtins).get(first)
    for name in attributes:
        found = getattr(found, name, None) if isinstance(found, ModuleType) else None
    return found


def is_unpacking(frame: FrameType) -> bool:
    """Whether the code in `frame` unpacks an Estimate on purpose, as in `value, error = x`."""
    if library_of(frame):
        return False
    instruction = frame.f_code.co_code[frame.f_lasti]
    if instruction == _CALL_WITH_A_STAR:  # numpy's compiled code may be the one that asks
        return not isinstance(called_by(frame), _NUMPY_FUNCTION)
    return instruction in _UNPACKING or called_by(frame) is tuple

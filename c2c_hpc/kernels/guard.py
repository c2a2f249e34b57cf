"""A thread that watches the calls of a user's code, and needs no turn of the Python interpreter.

A function that is stuck in compiled code may keep the interpreter for ever. No Python thread and no
signal handler runs then, so this one is compiled too.
"""

import numpy as np
from numba import types

from .jit import kernel

TICKS_A_SECOND = 10
# The entries of `state`. CALL numbers the running call, and is 0 between calls. AGE is that call's,
# in ticks. From the age DUE on, the job's time is up.
CALL, AGE, DUE, NAME_LENGTH, CLOSED, ENTRIES = range(6)
# In `ages`: when a call is nudged, named and given up, and for how long it may delay a stop.
NUDGED, NAMED, GIVEN_UP, DELAYING = range(4)

_POLLIN, _SIGINT, _STANDARD_ERROR = 1, 2, 2
_poll = types.ExternalFunction("poll", types.intc(types.uintp, types.uintp, types.intc))
_read = types.ExternalFunction("read", types.intp(types.intc, types.uintp, types.uintp))
_write = types.ExternalFunction("write", types.intp(types.intc, types.uintp, types.uintp))
_kill = types.ExternalFunction("kill", types.intc(types.intc, types.intc))
_exit = types.ExternalFunction("_exit", types.void(types.intc))


@kernel
def _say(before: np.ndarray, name: np.ndarray, after: np.ndarray) -> None:
    line = np.concatenate((before, name, after))
    _write(_STANDARD_ERROR, line.ctypes.data, len(line))
    line[0] = 0  # numba would else free the line before it is written


@kernel
def stand_guard(
    state: np.ndarray,
    name: np.ndarray,
    ages: np.ndarray,
    pipe: int,
    is_stop_signal: np.ndarray,
    process: int,
    nudge: int,
    exit_code: int,
    texts: tuple[np.ndarray, ...],
    scratch: np.ndarray,
) -> None:
    """Watch for calls of a user's function that take too long, until `state[CLOSED]` is set.

    Python writes the number of each signal that arrives into `pipe`. A long call gets the signal
    `nudge`, whose handler can interrupt it if Python is still running. If that does not end it, and
    there is an `exit_code`, the process ends. `texts` go before and after the function's name: the
    first two in the warning, and the last two in the message on exit.
    """
    call, is_asked, interrupts, delay = 0, False, 0, 0
    state[AGE] = 0
    while not state[CLOSED]:
        scratch[0], scratch[1] = pipe, _POLLIN  # a struct pollfd, and then room for one signal
        if _poll(scratch.ctypes.data, 1, 1000 // TICKS_A_SECOND) > 0:
            scratch[2] = 0
            _read(pipe, scratch[2:].ctypes.data, 1)
            is_asked |= is_stop_signal[scratch[2]]
            interrupts += is_stop_signal[scratch[2]] and scratch[2] == _SIGINT
            continue
        if not state[CALL] or state[CALL] != call:
            call, state[AGE], delay = state[CALL], 0, 0
            continue
        state[AGE] += 1
        age, named = state[AGE], name[: state[NAME_LENGTH]]
        delay += is_asked or age > state[DUE]
        if age % ages[NUDGED] == 0:
            _kill(process, nudge)
        if age == ages[NAMED]:
            _say(texts[0], named, texts[1])
        is_insisting = interrupts > 1 and delay > 3 * ages[NUDGED]
        if exit_code and (is_insisting or delay > ages[DELAYING] or age > ages[GIVEN_UP]):
            _say(texts[2], named, texts[3])
            _exit(exit_code)

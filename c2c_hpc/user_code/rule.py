"""A rule: a chain's end that a user writes as a function of three masses, compiled by numba."""

import ctypes
import re
from collections.abc import Callable
from functools import cached_property
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from ..config.values import BadValue
from ..errors import InputError
from ..kernels import RULE_SITES, RULE_UNIFORMS
from . import isolation, rule_probes
from .calling import UsersError
from .edits import Verdict
from .function import Function
from .rule_probes import RuleRecord

_FORM = "Write `def leak(c, u)`, and change the masses in place, as with `c[0] *= 0.9`."
_OWN_RANDOMNESS = (
    "draws random numbers of its own, which a restart could not repeat. Take them from `u`, which "
    f"holds {RULE_UNIFORMS} uniform ones."
)
# In numba's machine code, every random function fetches its generator by such a name.
_GENERATOR = re.compile(r"numba_get_\w+_random_state")
# A change of the total mass below this share is rounding.
_ROUNDING = 1e-12


class _MachineCode(NamedTuple):
    # The user's function as numba has compiled it, and the C function that the sweep loop calls.
    for_one_chain: Any
    for_many_chains: Any


def _compiled(function: Callable[..., Any]) -> _MachineCode:
    """Compile the function, and a C function that calls it for each of several chains."""
    import numba

    pointer, plain = numba.types.CPointer(numba.float64), getattr(function, "py_func", function)
    single = numba.njit(error_model="numpy", boundscheck=True)(plain)
    # Further parameters keep their defaults, so that a loop can bind its variable in one.
    row, defaults = numba.float64[::1], numba.core.utils.pysignature(plain).parameters.values()
    single.compile((row, row, *(numba.types.Omitted(one.default) for one in [*defaults][2:])))

    def for_each_chain(first_mass: Any, first_uniform: Any, chains: int) -> None:
        masses = numba.carray(first_mass, (chains, RULE_SITES))
        uniforms = numba.carray(first_uniform, (chains, RULE_UNIFORMS))
        for k in range(chains):
            try:
                single(masses[k], uniforms[k])
            except Exception:  # no exception can pass through the sweep loop
                masses[k, 0] = np.nan

    signature = numba.void(pointer, pointer, numba.int64)
    return _MachineCode(single, numba.cfunc(signature)(for_each_chain))


def _compilers_cause(error: UsersError) -> str:
    """The first lines of numba's message, which name the cause, and the place in the source."""
    lines = [line.strip() for line in re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()]
    lines = [line.rstrip(":") for line in lines if line and "Failed in nopython" not in line]
    places = [line for line in lines if line.startswith('File "')]
    return ". ".join(dict.fromkeys([*lines[:2], *places[:1]]))[:400].rstrip(":. ")


def _name_of_rule(text: str) -> str:
    """The rule's name in `text`, which is like `my_functions.py:leak` or `<rule leak of left>`."""
    if found := re.fullmatch(r"<rule (.*?) of .*>", text):
        return found[1]
    return text.rpartition(":")[2].strip()


def word_for_rule(function: Any, place: str, held: dict[str, Any]) -> str:
    """A placeholder for `function` in the input's text, such as `<rule leak of left>`.

    If `held` already has that placeholder for another function, as with lambdas, the name is
    numbered.
    """
    name = getattr(function, "__name__", "")
    name = name if name.isidentifier() else "function"
    numbered = (f"{name} {number}" for number in count(2))
    words = (f"<rule {one} of {place}>" for one in chain([name], numbered))
    return next(word for word in words if held.get(word, function) is function)


class Rule:
    """A user's function that changes the masses at a chain's end, compiled for the sweep loop.

    If `function` is None, a point with this rule can be analysed, but not simulated further.
    """

    def __init__(self, name: str, function: Function | None) -> None:
        self.name, self._function, self.label = name, function, f"the rule `{name}`"
        # Whether it ever added mass on the probes, and whether it ever took some.
        self.gives_mass = self.takes_mass = True
        # Its answers on the probes, and the digest of its source.
        self.record: RuleRecord = {}
        if function:
            function.note_first_state(self.label)
            self._try(function)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the rule without its machine code, which each process compiles for itself."""
        return {key: one for key, one in vars(self).items() if key != "_machine_code"}

    @cached_property
    def _machine_code(self) -> _MachineCode:
        assert self._function
        try:
            found: _MachineCode = self._function.run(self.label, _compiled)
        except UsersError as error:
            raise BadValue(
                f"numba cannot compile {self.label}: {_compilers_cause(error)}. {_FORM} It may use "
                "numbers, `math`, most of numpy, and other functions that have `@numba.njit`. For "
                "parameters, use a closure or default arguments, and no partial or decorator."
            ) from None
        return found

    @property
    def address(self) -> int:
        """The memory address of the compiled rule, which is valid while this object lives."""
        return int(self._machine_code.for_many_chains.address)

    def answers(self, masses: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """Apply the rule to a copy of masses[..., site], and return that copy.

        uniforms[..., number] holds the random numbers for each call.
        """
        masses, uniforms = np.array(masses, order="C"), np.array(uniforms, order="C")
        pointer = ctypes.POINTER(ctypes.c_double)
        firsts = (one.ctypes.data_as(pointer) for one in (masses, uniforms))
        self._machine_code.for_many_chains.ctypes(*firsts, masses.size // RULE_SITES)
        return masses

    def outcome(self, masses: np.ndarray, uniforms: np.ndarray) -> str:
        """Call the rule once, and say in words which masses it left, or what it raised."""
        masses = masses.copy()
        try:
            self._machine_code.for_one_chain(masses, uniforms.copy())
        except Exception as error:
            return f"raised {type(error).__name__}: {error}"
        return f"left c = {masses.tolist()}"

    def _try(self, function: Function) -> None:
        """Refuse a `function` that cannot be a rule, and record its answers on test masses."""
        single, (masses, uniforms) = self._machine_code.for_one_chain, rule_probes.probes()
        if str(single.nopython_signatures[0].return_type) != "none":
            raise BadValue(f"{self.label} returns a value, which would be ignored. {_FORM}")
        if _GENERATOR.search(single.inspect_llvm(single.signatures[0])):
            raise BadValue(f"{self.label} {_OWN_RANDOMNESS}")
        twice = (np.nan_to_num(self.answers(masses, uniforms), nan=-1.0) for _ in range(2))
        found, again = isolation.computed_apart(self.label, twice, (2, *masses.shape))
        if np.isnan(again).any():
            raise BadValue(
                f"{self.label} crashed, or did not answer {masses[..., 0].size:_} calls within "
                f"{isolation.SECONDS:g} s. It must end for any masses from 0 to 1e12."
            )
        if not np.array_equal(found, again):
            raise BadValue(
                f"{self.label} gives different answers to one call. It {_OWN_RANDOMNESS}"
            )
        if np.array_equal(found, masses):
            raise BadValue(f"{self.label} changes no mass on any probe. {_FORM} Or use `wall`.")
        if not (is_possible := rule_probes.are_possible(found)).any():
            example = self.outcome(np.ones(RULE_SITES), np.full(RULE_UNIFORMS, 0.5))
            raise BadValue(
                f"{self.label} fails on every probe. With masses of 1 it {example}. It gets "
                f"{RULE_SITES} masses `c` and {RULE_UNIFORMS} uniform numbers `u`, both as arrays."
            )
        # A rule may fail on masses that its chains never have, so only a run can stop it.
        if is_possible.all():
            gains, rounding = (found - masses).sum(axis=-1), _ROUNDING * masses.sum(axis=-1)
            self.gives_mass, self.takes_mass = (gains > rounding).any(), (gains < -rounding).any()
        self.record = rule_probes.record_of(found, is_possible) | {"source": function.source}

    def continued(self, saved: RuleRecord | None) -> RuleRecord:
        """What a checkpoint stores to notice an edit of the rule: test answers and a source hash.

        The answers are the present ones. The hash is taken from the task's earlier record `saved`,
        or from the present source if the task is new and `saved` is None.
        """
        return self.record | ({"source": saved["source"]} if saved else {})

    def compare(self, saved: RuleRecord) -> Verdict:
        """Judge whether the rule has been edited since a checkpoint recorded it as `saved`.

        A change only on masses for which the rule had failed does not count as an edit.
        """
        if self._function is None:
            return Verdict(False)
        if not rule_probes.are_repeated(saved, self.answers):
            return Verdict(True)
        if len({saved["source"], self.record["source"]} - {None}) < 2:
            return Verdict(False)
        return Verdict(
            False,
            f"the source of {self.label} has changed since its work was saved. Its answers agree, "
            "so the run goes on. If it now does something else, give the study a new name.",
        )

    def check_on_this_rank(self) -> None:
        """Compile the rule on another rank, and refuse it unless it answers as on rank 0."""
        if self._function is None or self._function.is_unpacked:
            return
        for _ in self._function.copies(self.label):
            vars(self).pop("_machine_code", None)
            try:
                if rule_probes.are_repeated(self.record, self.answers):
                    return
            except BadValue:  # this copy does not compile, but one from its file may
                continue
        raise InputError(
            f"{self.label} is not the same on every rank. Other ranks get it by pickle, and import "
            "your modules from their files. So put it in a file, reload a module that you have "
            "edited, or run on one rank."
        )


def rule_reader(read_function: Callable[[str], Function | None]) -> Callable[[str], Rule]:
    """Make a function from a rule's text in the input to its `Rule`. Each is compiled once."""
    rules: dict[str, Rule] = {}

    def read_rule(text: str) -> Rule:
        if text not in rules:
            rules[text] = Rule(_name_of_rule(text), read_function(text))
        return rules[text]

    return read_rule

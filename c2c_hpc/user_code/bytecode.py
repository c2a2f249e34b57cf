"""What a function's code does, without its docstring, its layout or the names of its locals."""

import dis
import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType
from typing import Any, NamedTuple

# These only prepare other instructions, and depend on the layout or on how a module was imported.
_SCAFFOLDING = {"NOP", "RESUME", "EXTENDED_ARG", "PRECALL", "PUSH_NULL", "NOT_TAKEN", "MAKE_CELL"}
_SCAFFOLDING |= {"COPY_FREE_VARS", "LOAD_CLOSURE"}
_VARIABLES = {*dis.haslocal, *dis.hasfree}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}
GLOBAL, OUTER = "global", "outer"


class Step(NamedTuple):
    operation: str
    argument: Any


class Reference(NamedTuple):
    """A value from outside the function, and the attributes that the code takes of it at once."""

    scope: str
    name: str
    attributes: tuple[str, ...]


class Import(NamedTuple):
    name: str
    members: tuple[str, ...] | None
    level: int


def _named_steps(code: CodeType, one: dis.Instruction) -> Iterator[Step]:
    if one.opname in _SCAFFOLDING:
        return
    if one.opcode in _VARIABLES:
        # Since Python 3.13 one instruction may do the work of two on the same line.
        operations = re.findall(r"[A-Z]+_FAST", one.opname) or [one.opname]
        names = one.argval if isinstance(one.argval, tuple) else [one.argval]
        for operation, name in zip(operations, names, strict=True):
            # A cell itself is loaded only to make a closure, in the order of the names.
            if operation != "LOAD_FAST" or name not in (*code.co_cellvars, *code.co_freevars):
                yield Step(f"{operation} variable", name)
    elif one.opcode in _JUMPS:
        yield Step(f"{one.opname} jump", one.argval)
    elif one.opcode in dis.hasconst:
        yield Step(one.opname, code.co_consts[one.arg or 0])
    elif one.opcode in dis.hasname:
        yield Step(one.opname.replace("LOAD_METHOD", "LOAD_ATTR"), one.argval)
    else:
        yield Step(one.opname, one.arg)


class Body:
    """`steps` are those of the code and of the functions inside it, with variables as numbers."""

    def __init__(self, code: CodeType) -> None:
        self.steps: list[Step] = []
        self.references: dict[Reference, None] = {}
        self.imports: list[Import] = []
        self._numbers: dict[tuple[int, str], int] = {}
        self._add(code, {})

    def _add(self, code: CodeType, owners: dict[str, CodeType | None]) -> None:
        """`owners` has the code that each of the outer variables belongs to."""
        owners = dict.fromkeys((*code.co_varnames, *code.co_cellvars), code) | {
            name: owners.get(name) for name in code.co_freevars
        }

        def number(name: str) -> int:
            return self._numbers.setdefault((id(owners[name]), name), len(self._numbers))

        parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        self.steps.append(Step("parameters", tuple(map(number, parameters))))
        steps, offsets = list[Step](), list[int]()
        for one in dis.get_instructions(code):
            for step in _named_steps(code, one):
                steps.append(step)
                offsets.append(one.offset)
        for place, (operation, argument) in enumerate(steps):
            self._note_outside(steps, place, owners)
            if isinstance(argument, CodeType):
                self._add(argument, owners)
                argument = None
            elif operation.endswith(" variable"):
                argument = number(argument)
            elif operation.endswith(" jump"):
                argument = bisect_left(offsets, argument)
            self.steps.append(Step(operation, argument))
        for entry in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
            self.steps.append(Step("handler", tuple(bisect_left(offsets, at) for at in entry[:3])))

    def _note_outside(self, steps: list[Step], place: int, owners: dict[str, Any]) -> None:
        operation, name = steps[place]
        is_outer = operation == "LOAD_DEREF variable" and owners[name] is None
        if is_outer or operation in ("LOAD_GLOBAL", "LOAD_NAME"):
            following = takewhile(lambda step: step.operation == "LOAD_ATTR", steps[place + 1 :])
            attributes = tuple(step.argument for step in following)
            self.references[Reference(OUTER if is_outer else GLOBAL, name, attributes)] = None
        elif operation == "IMPORT_NAME":
            self.imports.append(Import(name, steps[place - 1].argument, steps[place - 2].argument))

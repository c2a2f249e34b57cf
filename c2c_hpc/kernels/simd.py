"""Generate machine code for vectors, whose entries are called lanes, from ordinary arithmetic.

A function under `@vector_routine` runs once, at compile time, and each operation on a `Vector`
emits an instruction: it appends the instruction to the code that LLVM will compile. LLVM splits the
vectors into whatever registers the CPU has, so one source serves AVX-512, AVX2 and NEON, and
nothing is left to the auto-vectoriser.
"""

from __future__ import annotations

import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from types import SimpleNamespace
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

F32, F64, I32, I64 = ir.FloatType(), ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_NAMES = {F32: "f32", F64: "f64", I32: "i32", I64: "i64"}
# Shifts and small factors belong in the instruction.
_SMALL_INTEGER = 64
_BYTES = {F32: 4, F64: 8, I32: 4, I64: 8}


def _indices(values: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(I32, len(values)), list(values))


@contextmanager
def constants_on_stack(beside: Memory) -> Iterator[None]:
    """Make the code that is generated inside this `with` read its constants from the stack.

    This helps code that has too few registers to hold them. On x86, such code would otherwise reach
    a constant through a 64-bit address, which costs a register and an instruction. `beside` is any
    array of the same routine.
    """
    beside.builder.stacked_constants = {} if platform.machine() == "x86_64" else None
    yield
    beside.builder.stacked_constants = None


def _stacked(builder: Any, constant: Any) -> Any:
    if (known := getattr(builder, "stacked_constants", None)) is None:
        return constant
    if (key := str(constant)) not in known:
        with builder.goto_entry_block():
            slot = builder.alloca(constant.type)
            builder.store(constant, slot)
            # An empty instruction that may have changed it, or the compiler would fold it back.
            builder.asm(
                ir.FunctionType(ir.VoidType(), [slot.type]), "", "r,~{memory}", [slot], True
            )
            known[key] = builder.load(slot, typ=constant.type)
    return known[key]


def _operator(on_floats: str, on_integers: str) -> Callable[[Vector, Vector | float], Vector]:
    def apply(left: Vector, right: Vector | float) -> Vector:
        emit = getattr(left.builder, on_floats if left.is_float else on_integers)
        return left.wrap(emit(left.value, left.like(right).value))

    return apply


def _comparison(symbol: str) -> Callable[[Vector, Vector | float], Vector]:
    def apply(left: Vector, right: Vector | float) -> Vector:
        emit = left.builder.fcmp_ordered if left.is_float else left.builder.icmp_signed
        return left.wrap(emit(symbol, left.value, left.like(right).value))

    return apply


class Vector:
    """A SIMD vector in generated code, with one value for each lane.

    Integers wrap around, compare as signed and shift in zeros.
    """

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value
        self.width: int = value.type.count
        self.element = value.type.element
        self.is_float = self.element in (F32, F64)

    @classmethod
    def zeros(cls, beside: Memory, element: Any, width: int) -> Vector:
        return cls(beside.builder, ir.Constant(ir.VectorType(element, width), None))

    def wrap(self, value: Any) -> Vector:
        return Vector(self.builder, value)

    def like(self, other: Vector | float) -> Vector:
        """`other` as a vector: a number is repeated in lanes of this vector's type and width."""
        if isinstance(other, Vector):
            return other
        constant = ir.Constant(self.value.type, [self.element(other)] * self.width)
        is_operand = other != 0 if self.is_float else abs(other) >= _SMALL_INTEGER
        return self.wrap(_stacked(self.builder, constant) if is_operand else constant)

    def counting(self) -> Vector:
        """A vector of this width that holds 0, 1, 2, ... as 32-bit integers."""
        return self.wrap(_indices(range(self.width)))

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__ = _operator("fsub", "sub")
    __truediv__ = _operator("fdiv", "sdiv")
    __and__ = _operator("", "and_")
    __or__ = _operator("", "or_")
    __xor__ = _operator("", "xor")
    __lshift__ = _operator("", "shl")
    __rshift__ = _operator("", "lshr")
    __lt__, __gt__, __ge__ = _comparison("<"), _comparison(">"), _comparison(">=")

    def __rsub__(self, other: float) -> Vector:
        return self.like(other) - self

    def __neg__(self) -> Vector:
        return self.wrap(self.builder.fneg(self.value))

    def __invert__(self) -> Vector:
        return self.wrap(self.builder.not_(self.value))

    def _call(self, name: str, *others: Vector | float) -> Vector:
        values = [self.value, *(self.like(other).value for other in others)]
        signature = ir.FunctionType(self.value.type, [self.value.type] * len(values))
        full_name = f"llvm.{name}.v{self.width}{_NAMES[self.element]}"
        function = cgutils.get_or_insert_function(self.builder.module, signature, full_name)
        return self.wrap(self.builder.call(function, values))

    def sqrt(self) -> Vector:
        return self._call("sqrt")

    def abs(self) -> Vector:
        return self._call("fabs")

    def times_plus(self, factor: Vector | float, term: Vector | float) -> Vector:
        """self * factor + term, fused where the CPU can."""
        return self._call("fmuladd", factor, term)

    def rotate_left(self, bits: int) -> Vector:
        return self._call("fshl", self, bits)

    def select(self, if_true: Vector, if_false: Vector | float) -> Vector:
        chosen = self.builder.select(self.value, if_true.value, if_true.like(if_false).value)
        return self.wrap(chosen)

    def at_least(self, other: Vector | float) -> Vector:
        """The larger of this vector and `other` in each lane, or `other` where this one is NaN."""
        return (self > other).select(self, other)

    def at_most(self, other: Vector | float) -> Vector:
        """The smaller of this vector and `other` in each lane, or `other` where this one is NaN."""
        return (self < other).select(self, other)

    def polynomial(self, coefficients: Sequence[float]) -> Vector:
        """Evaluate a polynomial in each lane. The `coefficients` begin with the constant term."""
        result = self.like(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            result = result.times_plus(self, coefficient)
        return result

    def to(self, element: Any) -> Vector:
        """Convert the lanes to the type `element`. Floats that become integers are truncated."""
        if element == self.element:
            return self
        method = (
            {F64: "fpext", F32: "fptrunc", I32: "fptosi"}[element] if self.is_float else "sitofp"
        )
        target = ir.VectorType(element, self.width)
        return self.wrap(getattr(self.builder, method)(self.value, target))

    def view(self, element: Any) -> Vector:
        """Read this vector's bits as lanes of the type `element`."""
        width = self.width * _BYTES[self.element] // _BYTES[element]
        return self.wrap(self.builder.bitcast(self.value, ir.VectorType(element, width)))

    def pick(self, lanes: Sequence[int], following: Vector | None = None) -> Vector:
        """A vector of the listed `lanes`. Numbers beyond this vector's width index `following`."""
        second = (following or self).value
        return self.wrap(self.builder.shuffle_vector(self.value, second, _indices(lanes)))

    @contextmanager
    def if_any(self) -> Iterator[None]:
        """Make the body of a `with` run only in the rare case that a lane of this mask is set."""
        bits = self.builder.bitcast(self.value, ir.IntType(self.width))
        with self.builder.if_then(self.builder.icmp_unsigned("!=", bits, bits.type(0)), False):
            yield


def concatenate(parts: Sequence[Vector]) -> Vector:
    """Join a power-of-two number of equal vectors."""
    if len(parts) == 1:
        return parts[0]
    low, high = concatenate(parts[: len(parts) // 2]), concatenate(parts[len(parts) // 2 :])
    return low.pick(range(2 * low.width), high)


def transposed(rows: Sequence[Vector]) -> list[Vector]:
    """Transpose a square matrix whose side is a power of two, given as its `rows`."""
    found, side, size = list(rows), len(rows), 1
    while size < side:
        low = [k + (side - size) * bool(k & size) for k in range(side)]
        for k in (k for k in range(side) if not k & size):
            first, second = found[k], found[k + size]
            found[k] = first.pick(low, second)
            found[k + size] = first.pick([lane + size for lane in low], second)
        size *= 2
    return found


class Index:
    """A whole number that is known only at run time."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def like(self, number: int) -> Index:
        """The constant `number` as an `Index`."""
        return Index(self.builder, I64(number))

    def _apply(self, name: str, other: Index | int) -> Index:
        return Index(self.builder, getattr(self.builder, name)(self.value, _number(other)))

    def __add__(self, other: Index | int) -> Index:
        return self._apply("add", other)

    def __sub__(self, other: Index | int) -> Index:
        return self._apply("sub", other)

    def __mul__(self, other: Index | int) -> Index:
        return self._apply("mul", other)

    def __floordiv__(self, other: Index | int) -> Index:
        """Divide as unsigned integers, so this number must not be negative."""
        return self._apply("udiv", other)

    def at_most(self, other: Index | int) -> Index:
        is_less = self.builder.icmp_signed("<", self.value, _number(other))
        return Index(self.builder, self.builder.select(is_less, self.value, _number(other)))

    def repeated(self, width: int) -> Vector:
        """A vector with this number in each of `width` 32-bit lanes."""
        empty, narrow = (
            ir.Constant(ir.VectorType(I32, 1), None),
            self.builder.trunc(self.value, I32),
        )
        return Vector(self.builder, self.builder.insert_element(empty, narrow, I32(0))).pick(
            [0] * width
        )

    def cases(self, values: Sequence[int]) -> Iterator[int]:
        """Generate a branch for each of `values`, which runs if this number has that value.

        Use it as `for value in number.cases(values)`. The body of the `for` generates the branch.
        """
        for value in values:
            with self.builder.if_then(self.builder.icmp_signed("==", self.value, I64(value))):
                yield value

    def branches_on_above(self, bound: int) -> Iterator[bool]:
        """Generate an if-else on whether this number is above `bound`.

        Use it in a `for`, whose body generates the first branch with True and the second with
        False.
        """
        with self.builder.if_else(
            self.builder.icmp_signed(">", self.value, I64(bound))
        ) as branches:
            for is_above, branch in zip((True, False), branches, strict=True):
                with branch:
                    yield is_above


def _number(index: Index | int) -> Any:
    return index.value if isinstance(index, Index) else I64(index)


class Memory:
    """A position in a contiguous array. Offsets count elements and are not checked."""

    def __init__(self, builder: Any, pointer: Any, element: Any) -> None:
        self.builder, self.value, self.element = builder, pointer, element

    def wrap(self, pointer: Any) -> Memory:
        return Memory(self.builder, pointer, self.element)

    def at(self, offset: Index | int) -> Memory:
        return self.wrap(self.builder.gep(self.value, [_number(offset)], source_etype=self.element))

    def number(self) -> Index:
        """Load the whole number at this position, which must not be negative."""
        found = self.builder.load(self.value, typ=self.element)
        return Index(self.builder, self.builder.zext(found, I64))

    def scratch(self, element: Any, count: int) -> Memory:
        """Allocate `count` values of the type `element` on the stack of the same routine."""
        with self.builder.goto_entry_block():
            pointer = self.builder.alloca(element, I64(count))
            pointer.align = 64
        return Memory(self.builder, pointer, element)

    def prefetch(self, level: int) -> None:
        """Start loading the cache line at this position into the CPU's cache of this `level`."""
        signature = ir.FunctionType(ir.VoidType(), [self.value.type, I32, I32, I32])
        function = cgutils.get_or_insert_function(
            self.builder.module, signature, "llvm.prefetch.p0"
        )
        self.builder.call(function, [self.value, I32(0), I32(4 - level), I32(1)])

    def _as_vector(self, width: int) -> Any:
        if self.value.type.is_opaque:  # typed pointers, which llvmlite is retiring, need the cast
            return self.value
        return self.builder.bitcast(self.value, ir.PointerType(ir.VectorType(self.element, width)))

    def load(self, width: int) -> Vector:
        kind = ir.VectorType(self.element, width)
        value = self.builder.load(self._as_vector(width), align=_BYTES[self.element], typ=kind)
        return Vector(self.builder, value)

    def as_halves(self) -> Memory:
        """View these 64-bit numbers as pairs of 32-bit ones, the lower half first."""
        return Memory(self.builder, self.builder.bitcast(self.value, ir.PointerType(I32)), I32)

    def disguised(self) -> Memory:
        """The same position in memory, in a form that the compiler cannot recognise as the same.

        The compiler then cannot merge a load through the result with a store through the original.
        """
        kind = ir.FunctionType(self.value.type, [self.value.type])
        return self.wrap(self.builder.asm(kind, "", "=r,0", [self.value], False))

    def gather(self, offsets: Vector) -> Vector:
        """The elements at these offsets, which are not negative."""
        value = ir.Constant(ir.VectorType(self.element, offsets.width), None)
        for lane in map(I32, range(offsets.width)):
            offset = self.builder.zext(self.builder.extract_element(offsets.value, lane), I64)
            found = self.builder.load(self.at(Index(self.builder, offset)).value, typ=self.element)
            value = self.builder.insert_element(value, found, lane)
        return offsets.wrap(value)

    def broadcast(self, width: int) -> Vector:
        return self.load(1).pick([0] * width)

    def store(self, vector: Vector) -> None:
        self.builder.store(vector.value, self._as_vector(vector.width), align=_BYTES[self.element])

    def append(self, vector: Vector, is_kept: Vector, is_wide: bool) -> Memory:
        """Store here the lanes of `vector` where `is_kept`, and return the position after them.

        There must be room for the whole vector. `is_wide` says that the CPU has AVX-512.
        """
        builder, place = self.builder, self
        for first in range(0, vector.width, step := 8 if is_wide else 1):
            values, mask = (one.pick(range(first, first + step)).value for one in (vector, is_kept))
            count = builder.zext(builder.bitcast(mask, ir.IntType(step)), I64)
            if is_wide:
                signature = ir.FunctionType(values.type, [values.type, values.type, mask.type])
                name = "llvm.x86.avx512.mask.compress.v8f64"
                compress = cgutils.get_or_insert_function(builder.module, signature, name)
                values, count = builder.call(compress, [values, values, mask]), builder.ctpop(count)
            place.store(vector.wrap(values))
            place = place.at(Index(builder, count))
        return place


def _in_registers(
    builder: Any, carried: Sequence[object]
) -> tuple[Callable[[], None], Callable[[], None]]:
    """Two functions that generate code to save and to reload the variables of a generated loop.

    Those variables are the `Vector` and `Memory` attributes of the `carried` objects.
    """
    fields = [
        (owner, name, item)
        for owner in carried
        for name, item in vars(owner).items()
        if isinstance(item, Vector | Memory)
    ]
    slots = [cgutils.alloca_once(builder, item.value.type) for _, _, item in fields]

    def keep() -> None:
        for (owner, name, _), slot in zip(fields, slots, strict=True):
            builder.store(getattr(owner, name).value, slot)

    def fetch() -> None:
        for (owner, name, item), slot in zip(fields, slots, strict=True):
            setattr(owner, name, item.wrap(builder.load(slot, typ=item.value.type)))

    return keep, fetch


@contextmanager
def loop_after(first: Index, stop: Index, carried: Sequence[object] = ()) -> Iterator[Index]:
    """Generate a loop from `first` + 1 up to `stop`, whose body is that of the `with`.

    The `Vector` and `Memory` attributes that the `carried` objects have on entry pass from one
    iteration to the next, and out of the loop, in registers.
    """
    builder = stop.builder
    keep, fetch = _in_registers(builder, carried)
    keep()
    with cgutils.for_range(builder, stop.value, (first + 1).value) as turn:
        fetch()
        yield Index(builder, turn.index)
        keep()
    fetch()


def loop(count: Index, carried: Sequence[object] = ()) -> AbstractContextManager[Index]:
    """Generate a loop from 0 up to `count`, whose body is that of the `with`. See `loop_after`."""
    return loop_after(Index(count.builder, I64(-1)), count, carried)


def fill(
    out: Memory,
    count: Index,
    offer: Callable[[], tuple[Vector, Vector]],
    carried: Sequence[object],
    is_wide: bool,
) -> None:
    """Generate a loop that puts accepted candidates into `out` until there are `count` of them.

    `offer` generates the code for a vector of candidates, and for a mask of the accepted ones.
    `out` needs room for one vector more than `count`.
    """
    builder, end = out.builder, SimpleNamespace(place=out)
    keep, fetch = _in_registers(builder, [*carried, end])
    body, after = builder.append_basic_block(), builder.append_basic_block()
    keep()
    builder.branch(body)
    builder.position_at_end(body)
    fetch()
    end.place = end.place.append(*offer(), is_wide)
    keep()
    builder.cbranch(builder.icmp_unsigned("<", end.place.value, out.at(count).value), body, after)
    builder.position_at_end(after)
    fetch()


def call_at(address: Index, *arguments: Memory | Index) -> None:
    """Generate a call of the C function at this address, which returns nothing."""
    values, builder = [one.value for one in arguments], address.builder
    kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    builder.call(builder.inttoptr(address.value, kind.as_pointer()), values)


def vector_routine(emit: Callable[..., None]) -> Callable[..., None]:
    """Turn `emit`, a function that generates vector code, into a routine that kernels can call.

    `emit` runs once, at compile time. It gets arrays as `Memory`, integers as `Index`, and None as
    None.
    """

    def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        arguments: list[Memory | Index | None] = []
        for kind, value in zip(
            signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True
        ):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
                arguments.append(Memory(builder, pointer, context.get_data_type(kind.dtype)))
            elif isinstance(kind, types.NoneType | types.Omitted):
                arguments.append(None)
            else:
                arguments.append(Index(builder, context.cast(builder, value, kind, types.int64)))
        emit(*arguments)
        return context.get_dummy_value()

    def declare(_typing_context: Any, *kinds: Any) -> Any:
        if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in kinds):
            return None
        return types.void(types.StarArgTuple.from_types(kinds)), generate

    declare.__name__ = emit.__name__
    routine: Callable[..., None] = intrinsic(declare)
    return routine

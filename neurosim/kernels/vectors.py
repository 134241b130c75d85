"""Operations on whole vectors, spelled out where LLVM does not find them in a plain loop.

They are written in LLVM's own vector types, which it lowers to whatever the CPU has. Arrays must be
contiguous, and no index is checked.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from neurosim.kernels.compiler import intrinsic

BYTE, SHORT, INT, LONG = (ir.IntType(bits) for bits in (8, 16, 32, 64))
FLOAT, DOUBLE = ir.FloatType(), ir.DoubleType()
VECTOR = 32  # bytes that are looked up at once
SIDE = 8  # of the squares that are transposed at once


class Vector:
    """Numbers side by side, while an intrinsic is being written: each operator writes one instruction.

    Integers wrap around and shift as unsigned ones do. Floats round after every operation.
    """

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def __add__(self, other: Any) -> "Vector":
        return self._combine("fadd" if self._is_float else "add", other)

    def __sub__(self, other: Any) -> "Vector":
        return self._combine("fsub" if self._is_float else "sub", other)

    def __mul__(self, other: Any) -> "Vector":
        return self._combine("fmul" if self._is_float else "mul", other)

    def __truediv__(self, other: Any) -> "Vector":
        return self._combine("fdiv", other)

    def __and__(self, other: Any) -> "Vector":
        return self._combine("and_", other)

    def __or__(self, other: Any) -> "Vector":
        return self._combine("or_", other)

    def __xor__(self, other: Any) -> "Vector":
        return self._combine("xor", other)

    def __lshift__(self, other: Any) -> "Vector":
        return self._combine("shl", other)

    def __rshift__(self, other: Any) -> "Vector":
        return self._combine("lshr", other)

    def __rsub__(self, other: Any) -> "Vector":
        return self.like(other) - self

    __radd__, __rmul__ = __add__, __mul__

    def like(self, numbers: Any) -> "Vector":
        """A vector of this type from a list, or filled with one number, whether known now or later."""
        if isinstance(numbers, Vector):
            return numbers
        kind = self.value.type
        if isinstance(numbers, ir.Value):
            single = self.builder.insert_element(kind(None), numbers, INT(0))
            return Vector(self.builder, single).take([0] * kind.count)
        if not isinstance(numbers, list):
            numbers = [numbers] * kind.count
        convert = float if self._is_float else int
        return Vector(self.builder, kind([convert(number) for number in numbers]))

    def take(self, order: Iterable[int], following: "Vector | None" = None) -> "Vector":
        """The entries at these places. Places past the end are those of `following`, or zeros."""
        places = list(order)
        rest = self.like(0) if following is None else following
        mask = ir.VectorType(INT, len(places))(places)
        return Vector(self.builder, self.builder.shuffle_vector(self.value, rest.value, mask))

    def to(self, element: Any) -> "Vector":
        """The same numbers in another type. Between integers and floats they count as signed."""
        present, kind = self.value.type.element, ir.VectorType(element, self.value.type.count)
        if self._is_float:
            convert = self.builder.fptosi
        elif element == FLOAT:
            convert = self.builder.sitofp
        elif element.width < present.width:
            convert = self.builder.trunc
        else:
            convert = self.builder.zext
        return Vector(self.builder, convert(self.value, kind))

    def signed(self, element: Any) -> "Vector":
        """The same signed integers in a wider type."""
        return Vector(
            self.builder, self.builder.sext(self.value, ir.VectorType(element, self.value.type.count))
        )

    def where_top_bit(self, flags: "Vector") -> "Vector":
        """These numbers where the flag's highest bit is set, and 0 elsewhere."""
        is_set = self.builder.icmp_signed("<", flags.value, flags.like(0).value)
        return Vector(self.builder, self.builder.select(is_set, self.value, self.like(0).value))

    def total(self) -> Any:
        """The sum of the entries, by adding halves."""
        rest = self
        while rest.value.type.count > 1:
            count = rest.value.type.count
            rest = rest.take(range(count // 2)) + rest.take(range(count // 2, count))
        return self.builder.extract_element(rest.value, INT(0))

    def view(self, element: Any, count: int) -> "Vector":
        """The same bits, read as `count` numbers of another type."""
        return Vector(self.builder, self.builder.bitcast(self.value, ir.VectorType(element, count)))

    def at_most(self, limit: Any) -> "Vector":
        limit = self.like(limit)
        return Vector(self.builder, self.builder.select(self._below(limit), self.value, limit.value))

    def count_below(self, limit: Any) -> Any:
        flags = self.builder.bitcast(self._below(limit), ir.IntType(self.value.type.count))
        return self.builder.zext(self.builder.ctpop(flags), LONG)

    def leading_zeros(self) -> "Vector":
        """Of 32-bit numbers other than 0. Few CPUs have such an instruction, but a float's exponent tells."""
        unrounded = self & (self >> 1 ^ -1)  # without its second bit, a number cannot round up to 2ⁿ
        exponent = unrounded.to(FLOAT).view(INT, self.value.type.count) >> 23
        return 158 - exponent.at_most(158)  # the top bit becomes a sign, and so the largest exponent

    def running_sum(self, start: Any) -> "Vector":
        """start + the sum of the entries up to each one, found eight at a time."""
        pieces: list[Vector] = []
        for first in range(0, self.value.type.count, 8):
            piece = self.take(range(first, first + 8))
            piece += piece.take([8, 0, 1, 2, 8, 4, 5, 6])
            piece += piece.take([8, 8, 0, 1, 8, 8, 4, 5])
            piece += piece.take([8, 8, 8, 8, 3, 3, 3, 3])
            pieces.append(piece + (pieces[-1].take([7] * 8) if pieces else start))
        while len(pieces) > 1:
            joined = range(2 * pieces[0].value.type.count)
            pieces = [one.take(joined, other) for one, other in zip(pieces[::2], pieces[1::2], strict=True)]
        return pieces[0]

    @property
    def _is_float(self) -> bool:
        return bool(self.value.type.element in (FLOAT, DOUBLE))

    def _combine(self, instruction: str, other: Any) -> "Vector":
        return Vector(self.builder, getattr(self.builder, instruction)(self.value, self.like(other).value))

    def _below(self, limit: Any) -> Any:
        compare = self.builder.fcmp_ordered if self._is_float else self.builder.icmp_signed
        return compare("<", self.value, self.like(limit).value)


def add_columns(words: Iterable[Vector]) -> list[Vector]:
    """How many of the words have a 1, for each position of a bit: the binary digits, lowest first.

    Three digits of one power become a digit and a carry as soon as they are there, so few are held at once.
    """
    waiting: defaultdict[int, list[Vector]] = defaultdict(list)  # by their power of two

    def add(digit: Vector, power: int) -> None:
        waiting[power].append(digit)
        if len(waiting[power]) == 3:
            first, second, third = waiting[power]
            odd = first ^ second
            waiting[power] = [odd ^ third]
            add(first & second | odd & third, power + 1)

    for word in words:
        add(word, 0)
    digits: list[Vector] = []
    while waiting[len(digits)]:
        power = len(digits)
        if len(waiting[power]) == 2:
            add(waiting[power][0].like(0), power)
        digits.append(waiting[power][0])
    return digits


class Writer:
    """Writes the instructions of one intrinsic."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        self.arguments = []  # an array becomes the address of its data, and an integer 64 bits wide
        for kind, value in zip(signature.args, arguments, strict=True):
            if isinstance(kind, numba.types.Array):
                self.arguments.append(context.make_array(kind)(context, builder, value).data)
            elif isinstance(kind, numba.types.Float):
                self.arguments.append(value)
            else:
                self.arguments.append(context.cast(builder, value, kind, numba.int64))

    def address(self, data: Any, index: Any, kind: Any) -> Any:
        if isinstance(index, int):
            index = LONG(index)
        return self.builder.bitcast(self.builder.gep(data, [index]), kind.as_pointer())

    def load(self, data: Any, index: Any, kind: Any) -> Any:
        return self.builder.load(self.address(data, index, kind), align=1)

    def vector(self, data: Any, index: Any, kind: Any) -> Vector:
        return Vector(self.builder, self.load(data, index, kind))

    def prefetch(self, data: Any, index: Any) -> None:
        address = self.address(data, index, BYTE)
        form = ir.FunctionType(ir.VoidType(), [address.type, INT, INT, INT])
        function = self.builder.module.declare_intrinsic("llvm.prefetch", [address.type], form)
        self.builder.call(function, [address, INT(0), INT(3), INT(1)])  # to be read, kept close, and data

    def store(self, data: Any, index: Any, value: Any) -> None:
        self.builder.store(value, self.address(data, index, value.type), align=1)

    def add_to(self, data: Any, index: Any, value: Any) -> None:
        self.store(data, index, self.builder.add(self.load(data, index, value.type), value))

    def shuffle(self, one: Any, other: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(INT, len(order)), order))

    def interleave(self, vectors: list[Any], span: int) -> list[Any]:
        """One round of a transposition: a perfect shuffle of the vectors, within each `span` entries."""
        length, half, mixed = vectors[0].type.count, len(vectors) // 2, []
        for one, other in zip(vectors[:half], vectors[half:], strict=True):
            for part in 0, span // 2:
                order = []
                for start in range(part, length, span):
                    for index in range(start, start + span // 2):
                        order += [index, length + index]
                mixed.append(self.shuffle(one, other, order))
        return mixed


@intrinsic
def prefetch(context: Any, table: Any, index: Any) -> Any:
    """Start to bring table.flat[index] into the cache. Only a hint, so an index past the end is harmless."""

    def generate(*call: Any) -> None:
        writer = Writer(*call)
        writer.prefetch(*writer.arguments)

    return numba.void(table, index), generate


def _row_adder(length: int) -> Any:
    narrow, short, wide = (ir.VectorType(kind, length) for kind in (BYTE, SHORT, INT))

    def generate(*call: Any) -> None:
        writer = Writer(*call)
        builder = writer.builder
        table, columns, begin, end, totals, place = writer.arguments
        total = cgutils.alloca_once(builder, short)

        def add(entry: Any, count: int) -> None:
            running = builder.load(total)
            for ahead in range(count):
                column = builder.zext(writer.load(columns, builder.add(entry, LONG(ahead)), SHORT), LONG)
                row = writer.load(table, builder.mul(column, LONG(length)), narrow)
                running = builder.add(running, builder.zext(row, short))
            builder.store(running, total)

        # 256 bytes can be added in 16 bits.
        with cgutils.for_range_slice(builder, begin, end, LONG(256)) as (first, _):
            last = builder.add(first, LONG(256))
            last = builder.select(builder.icmp_signed("<", last, end), last, end)
            whole = builder.sub(last, builder.and_(builder.sub(last, first), LONG(3)))
            builder.store(short(None), total)
            with cgutils.for_range_slice(builder, first, whole, LONG(4)) as (entry, _):
                add(entry, 4)
            with cgutils.for_range_slice(builder, whole, last, LONG(1)) as (entry, _):
                add(entry, 1)
            writer.add_to(totals, builder.mul(place, LONG(VECTOR)), builder.zext(builder.load(total), wide))

    @intrinsic
    def add_rows(
        context: Any, table: Any, columns: Any, begin: Any, end: Any, totals: Any, place: Any
    ) -> Any:
        """totals[place, :length] += table[columns[begin:end]].sum(axis=0), from bytes to (…, 32) uint32."""
        return numba.void(table, columns, begin, end, totals, place), generate

    return add_rows


add_rows_of_16, add_rows_of_32 = _row_adder(16), _row_adder(32)


@intrinsic
def add_to_rows(
    context: Any, table: Any, offset: Any, columns: Any, begin: Any, end: Any, values: Any, first: Any
) -> Any:
    """table[offset + columns[begin:end]] += values[first : first + 32], for rows of 32 uint16."""

    def generate(*call: Any) -> None:
        writer = Writer(*call)
        builder = writer.builder
        table, offset, columns, begin, end, values, first = writer.arguments
        table = builder.gep(table, [builder.mul(offset, LONG(VECTOR))])
        addend = writer.load(values, first, ir.VectorType(SHORT, VECTOR))
        with cgutils.for_range_slice(builder, begin, end, LONG(1)) as (entry, _):
            column = builder.zext(writer.load(columns, entry, SHORT), LONG)
            writer.add_to(table, builder.mul(column, LONG(VECTOR)), addend)

    return numba.void(table, offset, columns, begin, end, values, first), generate


@intrinsic
def copy_entries(context: Any, source: Any, origin: Any, target: Any, place: Any, length: Any) -> Any:
    """target[place : place + length] = source[origin : origin + length], without the cost of slices."""
    size = source.dtype.bitwidth // 8

    def generate(*call: Any) -> None:
        writer = Writer(*call)
        builder = writer.builder
        source, origin, target, place, length = writer.arguments
        cgutils.raw_memcpy(builder, builder.gep(target, [place]), builder.gep(source, [origin]), length, size)

    if source.dtype != target.dtype:
        return None
    return numba.void(source, origin, target, place, length), generate


@intrinsic
def transpose_square(
    context: Any, source: Any, origin: Any, source_stride: Any, target: Any, place: Any, target_stride: Any
) -> Any:
    """target.flat[place + j · target_stride + i] = source.flat[origin + i · source_stride + j], i, j < 8."""
    kind = ir.VectorType(ir.IntType(source.dtype.bitwidth), SIDE)

    def generate(*call: Any) -> None:
        writer = Writer(*call)
        builder = writer.builder
        source, origin, source_stride, target, place, target_stride = writer.arguments
        rows = []
        for row in range(SIDE):
            rows.append(writer.load(source, builder.add(origin, builder.mul(source_stride, LONG(row))), kind))
        for _ in range(3):
            rows = writer.interleave(rows, SIDE)
        for row, values in enumerate(rows):
            writer.store(target, builder.add(place, builder.mul(target_stride, LONG(row))), values)

    if source.dtype != target.dtype:
        return None
    return numba.void(source, origin, source_stride, target, place, target_stride), generate


@intrinsic
def split_nibbles(context: Any, words: Any, first: Any, nibbles: Any, group: Any) -> Any:
    """nibbles[group, k] receives nibble k of the 32 words from words.flat[first] on, in a mixed order."""
    kind = ir.VectorType(BYTE, VECTOR)

    def generate(*call: Any) -> None:
        writer = Writer(*call)
        builder = writer.builder
        words, first, nibbles, group = writer.arguments
        words = builder.gep(words, [first])
        nibbles = builder.gep(nibbles, [builder.mul(group, LONG(16 * VECTOR))])
        rows = [writer.load(words, 4 * row, kind) for row in range(8)]
        for _ in range(4):
            rows = writer.interleave(rows, 16)
        for byte, row in enumerate(rows):
            writer.store(nibbles, 2 * byte * VECTOR, builder.and_(row, kind([15] * VECTOR)))
            writer.store(nibbles, (2 * byte + 1) * VECTOR, builder.lshr(row, kind([4] * VECTOR)))

    return numba.void(words, first, nibbles, group), generate


@intrinsic
def add_nibble_entries(
    context: Any, tables: Any, table: Any, nibbles: Any, group: Any, totals: Any, place: Any
) -> Any:
    """For each of a group's 32 words, add Σ_k tables[table, k, nibble k] to totals.flat[place + its number].

    Entries must be below 128, so that two add up in a byte. Totals are uint16.
    """
    kind, pairs = ir.VectorType(BYTE, VECTOR), ir.VectorType(SHORT, VECTOR // 2)

    def generate(context: Any, *call: Any) -> None:
        writer = Writer(context, *call)
        builder = writer.builder
        tables, table, nibbles, group, totals, place = writer.arguments
        tables = builder.gep(tables, [builder.mul(table, LONG(256))])
        nibbles = builder.gep(nibbles, [builder.mul(group, LONG(16 * VECTOR))])
        has_avx2 = "+avx2" in context.codegen().magic_tuple()[2].split(",")

        def entries(nibble: int) -> Any:
            indices = writer.load(nibbles, nibble * VECTOR, kind)
            return _look_up(writer, builder.gep(tables, [LONG(16 * nibble)]), indices, has_avx2)

        # Neighbouring bytes are added as one 16-bit number, and the upper ones apart, to be taken off.
        both, upper, eight = pairs(None), pairs(None), pairs([8] * pairs.count)
        for nibble in range(0, 16, 2):
            two = builder.bitcast(builder.add(entries(nibble), entries(nibble + 1)), pairs)
            both, upper = builder.add(both, two), builder.add(upper, builder.lshr(two, eight))
        lower = builder.sub(both, builder.shl(upper, eight))
        order = [word // 4 + 8 * (word // 2 % 2) + 16 * (word % 2) for word in range(VECTOR)]
        writer.add_to(totals, place, writer.shuffle(lower, upper, order))

    return numba.void(tables, table, nibbles, group, totals, place), generate


def _look_up(writer: Writer, table: Any, indices: Any, has_avx2: bool) -> Any:
    """table[indices] for a table of 16 bytes: one byte shuffle, on any CPU that has such a thing."""
    builder, kind, half = writer.builder, indices.type, ir.VectorType(BYTE, 16)
    entries = writer.load(table, 0, half)
    if has_avx2:
        form = ir.FunctionType(kind, [kind, kind])
        shuffle = cgutils.get_or_insert_function(builder.module, form, "llvm.x86.avx2.pshuf.b")
        return builder.call(shuffle, [writer.shuffle(entries, entries, [*range(16)] * 2), indices])
    halves = []
    for start in 0, 16:
        found = half(None)
        for place in range(16):
            index = builder.extract_element(indices, INT(start + place))
            found = builder.insert_element(found, builder.extract_element(entries, index), INT(place))
        halves.append(found)
    return writer.shuffle(halves[0], halves[1], [*range(VECTOR)])

"""Short vectors for Numba's kernels, which LLVM maps onto any processor's registers.

Numba does not vectorise loops of a few turns well, so the kernels spell their vectors out:
`load` and `store` move them, `+`, `-` and `*` work lane by lane, and `total` sums the lanes.
"""

import operator
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic, models, overload, register_model


@cache
def register_bytes() -> int:
    """Return the width of the widest floating-point registers that Numba compiles for."""
    features = vars(config)["CPU_FEATURES"]
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot ask every processor
            features = ""
    present = features.split(",")
    return 64 if "+avx512f" in present else 32 if "+avx2" in present else 16


class Vector(types.Type):
    """Numba's type for some `lanes` of numbers."""

    def __init__(self, dtype: types.Float, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(f"Vector({dtype}, {lanes})")

    @property
    def llvm(self) -> ir.VectorType:
        """The same type in LLVM."""
        element = ir.DoubleType() if self.dtype.bitwidth == 64 else ir.FloatType()
        return ir.VectorType(element, self.lanes)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def emit_load(builder: Any, vector: Vector, start: Any, offset: Any) -> Any:
    """Emit the load of a vector from `offset` numbers after the pointer `start`."""
    address = builder.bitcast(builder.gep(start, [offset]), vector.llvm.as_pointer())
    return builder.load(address, align=4)


def emit_store(builder: Any, value: Any, start: Any, offset: Any) -> None:
    """Emit the store of a vector at `offset` numbers after the pointer `start`."""
    address = builder.bitcast(builder.gep(start, [offset]), value.type.as_pointer())
    builder.store(value, address, align=4)


def emit_broadcast(builder: Any, vector: Vector, number: Any) -> Any:
    """Emit a vector that holds `number` in every lane."""
    first = builder.insert_element(vector.llvm(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.lanes)(None))


def emit_multiply_add(builder: Any, left: Any, right: Any, total: Any) -> Any:
    """Emit `left * right + total`, which the processor may fuse. A total of None is zero."""
    term = builder.fmul(left, right, flags=["contract"])
    return term if total is None else builder.fadd(total, term, flags=["contract"])


def _typed_load(typing_context: Any, row: Any, offset: Any, lanes: Any) -> Any:
    """Return row[offset : offset + lanes], unchecked. `lanes` is a constant."""
    vector = Vector(row.dtype, lanes.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(row)(context, builder, arguments[0]).data
        return emit_load(builder, vector, start, arguments[1])

    return vector(row, types.intp, lanes), emit


def _typed_store(typing_context: Any, row: Any, offset: Any, vector: Any) -> Any:
    """Write a vector to row[offset:], unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(row)(context, builder, arguments[0]).data
        emit_store(builder, arguments[2], start, arguments[1])

    return types.void(row, types.intp, vector), emit


def _typed_total(typing_context: Any, vector: Any) -> Any:
    """Return the sum of a vector's lanes, whose number is a power of two."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        while half := value.type.count // 2:
            mask = ir.VectorType(ir.IntType(32), half)
            low, high = (mask(list(range(start, start + half))) for start in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, m) for m in (low, high)))
        return builder.extract_element(value, ir.IntType(32)(0))

    return vector.dtype(vector), emit


total: Any = intrinsic(_typed_total)
load: Any = intrinsic(prefer_literal=True)(_typed_load)
store: Any = intrinsic(_typed_store)


def _define(operation: Any, instruction: str) -> None:
    """Let an operator take two vectors, or a vector and then a number."""

    @intrinsic
    def apply(typing_context: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = arguments
            if not isinstance(right, Vector):
                second = emit_broadcast(builder, left, second)
            return getattr(builder, instruction)(first, second, flags=["contract"])

        return left(left, left if isinstance(right, Vector) else left.dtype), emit

    @overload(operation)
    def on_vectors(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        return (lambda left, right: apply(left, right)) if isinstance(left, Vector) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

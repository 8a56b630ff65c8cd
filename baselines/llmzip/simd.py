"""Two inner loops in LLVM's vector types, since its vectoriser finds neither by itself.

Arrays must be C-contiguous, and offsets count their elements. numba does not see that a cached caller
depends on this file: after a change here, delete `__pycache__`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

PANEL = 16
"""How many outputs of a linear layer are summed at once."""

_I8, _I16, _I32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)
_PAIR_INSTRUCTIONS = {16: "llvm.x86.avx512.pmaddw.d.512", 8: "llvm.x86.avx2.pmadd.wd"}


def target_features() -> set[str]:
    """The instruction sets that numba compiles for: this processor's, or NUMBA_CPU_FEATURES."""
    features = cpu_target.target_context.codegen().magic_tuple()[2]
    return {feature[1:] for feature in features.split(",") if feature.startswith("+")}


def _start(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def _load(builder: Any, pointer: Any, offset: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(pointer, [offset]), kind.as_pointer()), align=1)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_I32, len(lanes))(lanes))


def _pair_products(builder: Any, a: Any, b: Any) -> Any:
    """a[0] b[0] + a[1] b[1], a[2] b[2] + a[3] b[3] and so on, from int16 to int32."""
    lanes = a.type.count // 2
    if "avx2" in target_features():
        kind = ir.FunctionType(ir.VectorType(_I32, lanes), [a.type, b.type])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, _PAIR_INSTRUCTIONS[lanes]), [a, b]
        )
    wide = ir.VectorType(_I32, 2 * lanes)
    products = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    return builder.add(*(_pick(builder, products, list(range(first, 2 * lanes, 2))) for first in (0, 1)))


def _prefetch(builder: Any, pointer: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, _I32, _I32, _I32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, _I32(0), _I32(2), _I32(1)])  # To read, into the second cache, as data.


@intrinsic(prefer_literal=True)
def multiply_tile(typing, rows, x, x_at, panels, panel_at, pairs, out, out_at, width, ahead, pace):  # type: ignore[no-untyped-def]
    """Multiply `rows` int16 rows of `pairs` pairs by one int8 panel, into int32 rows `width` apart.

    Meanwhile fetch the weights from `ahead` on, `pace` bytes a pair, so that memory and arithmetic overlap.
    """
    count = rows.literal_value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _, x, x_at, panels, panel_at, pairs, out, out_at, width, ahead, pace = values
        kinds, index = signature.args, pairs.type
        lanes = 16 if "avx512bw" in target_features() else 8
        total, halves = ir.VectorType(_I32, lanes), ir.VectorType(_I16, 2 * lanes)
        inputs = _start(context, builder, kinds[1], x, x_at)
        weights, later = (_start(context, builder, kinds[3], panels, at) for at in (panel_at, ahead))
        outputs = _start(context, builder, kinds[6], out, out_at)
        columns = range(0, PANEL, lanes)
        sums = [[cgutils.alloca_once_value(builder, total(None)) for _ in columns] for _ in range(count)]
        with cgutils.for_range(builder, pairs) as loop:
            _prefetch(builder, builder.gep(later, [builder.mul(loop.index, pace)]))
            here = builder.gep(weights, [builder.mul(loop.index, index(2 * PANEL))])
            narrow = [_load(builder, here, index(2 * c), ir.VectorType(_I8, 2 * lanes)) for c in columns]
            parts = [builder.sext(part, halves) for part in narrow]
            for row in range(count):
                at = builder.mul(builder.add(builder.mul(pairs, index(row)), loop.index), index(2))
                pair = _pick(builder, _load(builder, inputs, at, ir.VectorType(_I32, 1)), [0] * lanes)
                for part, running in zip(parts, sums[row], strict=True):
                    products = _pair_products(builder, part, builder.bitcast(pair, halves))
                    builder.store(builder.add(builder.load(running), products), running)
        for row in range(count):
            for column, running in zip(columns, sums[row], strict=True):
                target = builder.gep(outputs, [builder.add(builder.mul(width, index(row)), index(column))])
                builder.store(builder.load(running), builder.bitcast(target, total.as_pointer()), align=1)

    size = types.intp
    return types.void(rows, x, size, panels, size, size, out, size, size, size, size), generate


@intrinsic
def dot(typing, a, a_at, b, b_at, length):  # type: ignore[no-untyped-def]
    """A float32 dot product as (s0 + s1) + (s2 + s3), where s_k adds every fourth product in turn."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        starts = [_start(context, builder, signature.args[i], values[i], values[i + 1]) for i in (0, 2)]
        quad, four = ir.VectorType(ir.FloatType(), 4), values[4].type(4)
        running = cgutils.alloca_once_value(builder, quad(None))
        with cgutils.for_range(builder, builder.udiv(values[4], four)) as loop:
            factors = [_load(builder, start, builder.mul(loop.index, four), quad) for start in starts]
            builder.store(builder.fadd(builder.load(running), builder.fmul(*factors)), running)
        s0, s1, s2, s3 = (builder.extract_element(builder.load(running), _I32(k)) for k in range(4))
        return builder.fadd(builder.fadd(s0, s1), builder.fadd(s2, s3))

    return types.float32(a, types.intp, b, types.intp, types.intp), generate

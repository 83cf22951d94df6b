"""Eight octave bands as one SIMD value, for kernels: `+ - * /` work between bands, and between bands and numbers.

numba does not vectorise loops of eight, so the type is declared to LLVM directly. Bands are float32, and a number is
rounded to that before it meets them. An intrinsic is called without its first parameter, `typing`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from gismap._jit import inner

Bands = Any
intrinsic: Callable[[Any], Any] = extending.intrinsic  # its own annotation counts the typing context as an argument
COUNT = 8
_LARGEST_EXPONENT = 46.0  # exp(-46) is 1e-20, well short of the subnormal numbers, which are slow
_VECTOR = ir.VectorType(ir.FloatType(), COUNT)


class _BandsType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Bands")


_BANDS = _BandsType()


@register_model(_BandsType)
class _BandsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _gather(context: Any, builder: Any, numbers: list[Any], kinds: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for band, (number, kind) in enumerate(zip(numbers, kinds, strict=True)):
        vector = builder.insert_element(
            vector, context.cast(builder, number, kind, types.float32), ir.IntType(32)(band)
        )
    return vector


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, each number repeated in all bands."""
    return [
        value if kind == _BANDS else _gather(context, builder, [value] * COUNT, [kind] * COUNT)
        for value, kind in zip(values, signature.args, strict=True)
    ]


def _define(function: Callable[..., Any], instruction: str) -> None:
    """Make an operator of Python compile to this LLVM instruction, when either operand is bands."""

    def typing(context: Any) -> Any:
        return lambda a, b: _BANDS if _BANDS in (a, b) else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, signature, values))

    type_callable(function)(typing)
    for kinds in ((_BANDS, _BANDS), (_BANDS, types.Number), (types.Number, _BANDS)):
        lower_builtin(function, *kinds)(lowering)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


@intrinsic
def of(typing: Any, numbers: Any) -> Any:
    """From a tuple of eight numbers, or from one number for all bands."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(numbers, types.BaseTuple):
            return _gather(context, builder, cgutils.unpack_tuple(builder, values[0]), list(signature.args[0]))
        return _vectors(context, builder, signature, values)[0]

    return _BANDS(numbers), code


def _pointer(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    if kind.dtype != types.float32 or kind.layout != "C":
        raise TypeError("bands live in contiguous float32 arrays")
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, array: Any) -> Any:
    """From the first eight values of a contiguous float32 array."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, values[0]), align=4)

    return _BANDS(array), code


@intrinsic
def store(typing: Any, array: Any, bands: Any) -> Any:
    """Into the first eight values of a contiguous float32 array."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _pointer(context, builder, array, values[0]), align=4)
        return context.get_dummy_value()

    return types.none(array, _BANDS), code


@intrinsic
def if_greater(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Band by band, `then if a > b else otherwise`."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, yes, no = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", left, right), yes, no)

    return _BANDS(a, b, then, otherwise), code


@intrinsic
def bits_below(typing: Any, bands: Any, limit: Any) -> Any:
    """An integer with a bit set for each band that is below the limit."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        below = builder.fcmp_ordered("<", *_vectors(context, builder, signature, values))
        return builder.zext(builder.bitcast(below, ir.IntType(COUNT)), ir.IntType(64))

    return types.int64(_BANDS, limit), code


@intrinsic
def sqrt(typing: Any, bands: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), "llvm.sqrt.v8f32")
        return builder.call(root, values)

    return _BANDS(_BANDS), code


@intrinsic
def total(typing: Any, bands: Any) -> Any:
    """The sum of the bands, as one number."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = [builder.extract_element(values[0], ir.IntType(32)(band)) for band in range(COUNT)]
        while len(terms) > 1:
            half = len(terms) // 2
            terms = [builder.fadd(a, b) for a, b in zip(terms[:half], terms[half:], strict=True)]
        return builder.fpext(terms[0], ir.DoubleType())

    return types.float64(_BANDS), code


@inner
def decay(x: Bands) -> Bands:
    """exp(-x) for x >= 0, within 0.01 %, and never under 1e-20: the series for x / 256, squared eight times."""
    y = if_greater(x, _LARGEST_EXPONENT, _LARGEST_EXPONENT, x) * (1 / 256)
    result = 1.0 / (1.0 + y * (1.0 + y * (0.5 + y * (1 / 6 + y * (1 / 24)))))
    for _ in range(8):
        result = result * result
    return result

"""A `Batch` is WIDTH floats that a kernel adds or multiplies in one instruction.

It takes `+ - * /` with another, or with a float. Batches lie along the last axis of an array with
three axes. With the JIT off a batch is a numpy array, and the functions below run as written.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from stl_admm_planner.runtime.arrays import Floats

WIDTH = 4
Batch = Floats


def load(array: Floats, row: int, column: int) -> Batch:
    """No index may be negative, here or in `store`."""
    return np.array(array[row, column])


def store(array: Floats, row: int, column: int, value: Batch | float) -> None:
    array[row, column] = value


def batch(value: float) -> Batch:
    return np.full(WIDTH, value, float)


def larger(a: Batch | float, b: Batch | float) -> Batch:
    """Where either is NaN, it is `b`."""
    return np.where(a > b, a, b)


def if_positive(test: Batch, then: Batch | float, otherwise: Batch | float) -> Batch:
    return np.where(test > 0, then, otherwise)


def root(value: Batch) -> Batch:
    return np.sqrt(value)


def entry(value: Batch, index: int) -> float:
    return float(value[index])


class _BatchType(types.Type):
    pass


_BATCH, _VECTOR = _BatchType("Batch"), ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract",)  # a product and a sum may be rounded once


@register_model(_BatchType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A batch as it is, or a number in each of its entries."""
    if kind == _BATCH:
        return value
    number, zeros = context.cast(builder, value, kind, types.float64), ir.IntType(32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, zeros(0))
    return builder.shuffle_vector(first, first, ir.VectorType(zeros, WIDTH)([0] * WIDTH))


def _by_entry(function: Callable[..., Any], count: int, emit: Callable[..., Any]) -> None:
    """Compile a function of `count` operands, of which any but one may be numbers."""

    def result(*kinds: Any) -> Any:
        suits = all(each == _BATCH or isinstance(each, types.Number) for each in kinds)
        return _BATCH if suits and (_BATCH in kinds or function is batch) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_spread(context, builder, *each) for each in pairs))

    typers = lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c)
    type_callable(function)(lambda _: typers[count - 1])  # numba reads their signatures
    for place in range(count):
        kinds = [types.Number] * place + [_BatchType] + [types.Any] * (count - place - 1)
        lower_builtin(function, *([types.Number] if function is batch else kinds))(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FUSED)


def _above(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


def _root(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    name = f"llvm.sqrt.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _by_entry(_operator, 2, _arithmetic(_instruction))
_by_entry(operator.neg, 1, lambda builder, a: builder.fneg(a))
_by_entry(batch, 1, lambda _, a: a)
_by_entry(root, 1, _root)
_by_entry(larger, 2, lambda builder, a, b: _above(builder, a, b, a, b))
_by_entry(if_positive, 3, lambda builder, a, b, c: _above(builder, a, _VECTOR(None), b, c))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row, column = (context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2))
    index = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)
    first = builder.gep(array.data, [builder.mul(index, index.type(WIDTH))], inbounds=True)
    return builder.bitcast(first, _VECTOR.as_pointer())


_TABLE = types.Array(types.float64, 3, "C")
type_callable(load)(lambda _: lambda array, i, j: _BATCH if array == _TABLE else None)
type_callable(store)(lambda _: lambda array, i, j, value: types.none if array == _TABLE else None)
type_callable(entry)(lambda _: lambda value, i: types.float64 if value == _BATCH else None)


@lower_builtin(load, types.Array, types.Integer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


@lower_builtin(store, types.Array, types.Integer, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = _spread(context, builder, signature.args[3], values[3])
    builder.store(value, _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


@lower_builtin(entry, _BatchType, types.Integer)
def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)

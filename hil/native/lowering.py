"""Teaches numba our structs, arrays and primitives. Only the compiler's own process imports this.

A struct or an array is a bare pointer here. Numba's own arrays would bring reference counts into every tick.
"""

import ctypes
import operator
from typing import Annotated, Any, get_args, get_origin

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
)

from flightsw.core import kernel, structs

_BYTE, _WORD, _STATUS = ir.IntType(8), ir.IntType(64), ir.IntType(32)
_POINTER = _BYTE.as_pointer()
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, structs.Byte: types.uint8}


class StructType(types.Type):  # type: ignore[misc]
    mutable = True

    def __init__(self, struct: type[structs.Struct]) -> None:
        self.struct = struct
        super().__init__(f"{struct.__module__}.{struct.__qualname__}")


class ArrayType(types.Type):  # type: ignore[misc]
    mutable = True

    def __init__(self, item: Any, length: int | None) -> None:
        self.item, self.length = item, length
        super().__init__(f"{numba_type(item)}[{length}, {ctypes.sizeof(structs.c_type(item))}]")


register_model(StructType)(models.OpaqueModel)
register_model(ArrayType)(models.OpaqueModel)


def numba_type(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is tuple:
        return types.UniTuple(numba_type(arguments[0]), len(arguments))
    if origin is structs.Array:
        return ArrayType(arguments[0], None)
    if origin is Annotated:
        inner, mark = arguments
        return StructType(inner) if mark == structs.POINTS_AT else ArrayType(get_args(inner)[0], mark)
    return _SCALARS.get(annotation) or StructType(annotation)


def _is_inline(annotation: Any) -> bool:
    return not issubclass(structs.c_type(annotation), ctypes._Pointer) and isinstance(
        numba_type(annotation), StructType | ArrayType
    )


def _load(context: Any, builder: Any, annotation: Any, address: Any) -> Any:
    if _is_inline(annotation):
        return address
    kind = numba_type(annotation)
    return context.unpack_value(builder, kind, builder.bitcast(address, context.get_data_type(kind).as_pointer()))


def _store(context: Any, builder: Any, annotation: Any, address: Any, value: Any, given: Any) -> None:
    kind = numba_type(annotation)
    value = context.cast(builder, value, given, kind)
    if _is_inline(annotation):
        cgutils.raw_memmove(builder, address, value, _WORD(ctypes.sizeof(structs.c_type(annotation))), 1)
    else:
        context.pack_value(builder, kind, value, builder.bitcast(address, context.get_data_type(kind).as_pointer()))


def _offset(builder: Any, base: Any, offset: Any) -> Any:
    return builder.gep(builder.bitcast(base, _POINTER), [offset], inbounds=True)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, owner: StructType, field: str) -> Any:
        return numba_type(owner.struct.layout[field][0]) if field in owner.struct.layout else None


def _get_field(context: Any, builder: Any, owner: StructType, base: Any, field: str) -> Any:
    annotation, offset = owner.struct.layout[field]
    return _load(context, builder, annotation, _offset(builder, base, _WORD(offset)))


def _set_field(context: Any, builder: Any, signature: Any, values: Any, field: str) -> None:
    annotation, offset = signature.args[0].struct.layout[field]
    _store(context, builder, annotation, _offset(builder, values[0], _WORD(offset)), values[1], signature.args[1])


def _item_address(builder: Any, array: ArrayType, values: Any) -> Any:
    return _offset(builder, values[0], builder.mul(values[1], _WORD(ctypes.sizeof(structs.c_type(array.item)))))


def _get_item(_typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _load(context, builder, array.item, _item_address(builder, array, values))

    return numba_type(array.item)(array, types.int64), generate


def _set_item(_typing: Any, array: Any, index: Any, item: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _store(context, builder, array.item, _item_address(builder, array, values), values[2], signature.args[2])
        return context.get_dummy_value()

    return types.none(array, types.int64, numba_type(array.item)), generate


def _call(_typing: Any, hook: Any, shared: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        function, data = (_get_field(context, builder, hook, values[0], field) for field in ("function", "data"))
        pointer = builder.inttoptr(function, ir.FunctionType(_STATUS, [_POINTER, _POINTER]).as_pointer())
        status = builder.call(pointer, [values[1], builder.inttoptr(data, _POINTER)])
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", status, _STATUS(0))):
            context.call_conv.return_user_exc(builder, RuntimeError)
        return context.get_dummy_value()

    return types.none(hook, shared), generate


def _call_c(_typing: Any, function: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pointer = builder.inttoptr(values[0], ir.FunctionType(_STATUS, [_WORD] * 4).as_pointer())
        return builder.sext(builder.call(pointer, values[1:]), _WORD)

    return types.int64(*[types.int64] * 5), generate


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


def _to_bits(_typing: Any, value: Any) -> Any:
    return types.int64(types.float64), _reinterpret


def _from_bits(_typing: Any, bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


def _mix(_typing: Any, digest: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        product = builder.mul(builder.xor(values[0], builder.bitcast(values[1], _WORD)), _WORD(kernel.MIX_MULTIPLIER))
        return builder.xor(product, builder.lshr(product, _WORD(29)))

    return types.int64(types.int64, types.float64), generate


def _fence(_typing: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        builder.fence("release")
        return context.get_dummy_value()

    return types.none(), generate


def _length(a):  # type: ignore[no-untyped-def]  # numba wants the same signature as the function returned
    length = a.length if isinstance(a, ArrayType) else None
    return (lambda a: length) if length else None


def install(options: dict[str, Any]) -> None:
    """`options` are numba's, for the small functions that stand between an operator and its code."""
    lower_getattr_generic(StructType)(_get_field)
    lower_setattr_generic(StructType)(_set_field)
    get_item, set_item, call, mix, fence = map(intrinsic, (_get_item, _set_item, _call, _mix, _fence))
    call_c, to_bits, from_bits = map(intrinsic, (_call_c, _to_bits, _from_bits))

    def provide(function: Any, choose: Any) -> None:
        overload(function, jit_options=options)(choose)

    provide(operator.getitem, lambda a, i: (lambda a, i: get_item(a, i)) if isinstance(a, ArrayType) else None)
    provide(operator.setitem, lambda a, i, v: (lambda a, i, v: set_item(a, i, v)) if isinstance(a, ArrayType) else None)
    provide(len, _length)
    provide(kernel.call, lambda hook, shared: lambda hook, shared: call(hook, shared))
    provide(kernel.call_c, lambda f, a, b, c, d: lambda f, a, b, c, d: call_c(f, a, b, c, d))
    provide(kernel.to_bits, lambda value: lambda value: to_bits(value))
    provide(kernel.from_bits, lambda bits: lambda bits: from_bits(bits))
    provide(kernel.mix, lambda digest, value: lambda digest, value: mix(digest, value))
    provide(kernel.fence, lambda: lambda: fence())

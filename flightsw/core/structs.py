"""Fixed-size records with named fields, laid out as C structs, that Python and kernels both read and write.

    class Rotor(Struct):
        speed: float                        # also int, bool and Byte
        axis: Vec3                          # any tuple of floats, read and written whole
        history: Annotated[Array[float], 8] # inline; the items may be structs, tuples or arrays
        table: Array[float]                 # no length: points at memory given with `borrow`
        body: Ref[Body]                     # points at another struct

Every field starts at zero. Compiled code does not check array indices.
"""

import ctypes
import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar, get_args, get_origin

T = TypeVar("T")
POINTS_AT = "points at"
Ref = Annotated[T, POINTS_AT]
if TYPE_CHECKING:
    Byte = int
else:
    Byte = ctypes.c_uint8

_SCALARS = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}


class Array(Generic[T]):
    """The type of an array field. Kernels index it and take its `len`; Python may also slice it."""

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> T: ...
        def __setitem__(self, index: int, item: T) -> None: ...
        def __len__(self) -> int: ...


def c_type(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is tuple:
        return c_type(arguments[0]) * len(arguments)
    if origin is Array:
        return ctypes.POINTER(c_type(arguments[0]))
    if origin is Annotated:
        inner, mark = arguments
        return ctypes.POINTER(inner) if mark == POINTS_AT else c_type(get_args(inner)[0]) * mark
    return _SCALARS.get(annotation, annotation)


def _is_tuple(annotation: Any) -> bool:
    return get_origin(annotation) is tuple


def _as_tuple(value: Any) -> Any:
    return tuple(map(_as_tuple, value)) if hasattr(value, "__len__") else value


def _by_value(slot: str) -> property:
    return property(lambda self: _as_tuple(getattr(self, slot)), lambda self, new: setattr(self, slot, _as_tuple(new)))


def _by_reference(slot: str) -> property:
    return property(
        lambda self: getattr(self, slot).contents, lambda self, new: setattr(self, slot, ctypes.pointer(new))
    )


if TYPE_CHECKING:
    from _ctypes import _PyCStructType as _StructureType
else:
    _StructureType = type(ctypes.Structure)


class _Layout(_StructureType):
    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> None:
        super().__init__(name, bases, namespace)
        fields, annotations = [], inspect.get_annotations(cls)
        for field, annotation in annotations.items():
            slot, is_tuple = field, _is_tuple(annotation)
            if is_tuple or POINTS_AT in get_args(annotation):
                slot = f"_{field}"
                setattr(cls, field, _by_value(slot) if is_tuple else _by_reference(slot))
            fields.append((slot, c_type(annotation)))
        if fields:
            cls._fields_ = fields
        cls.layout = {
            field: (annotation, getattr(cls, slot).offset)
            for (field, annotation), (slot, _) in zip(annotations.items(), fields, strict=True)
        }


class Struct(ctypes.Structure, metaclass=_Layout):
    """Subclass it once (no deeper) and annotate the fields. Keyword arguments set them."""

    def __init__(self, **fields: Any) -> None:
        super().__init__()
        assign(self, **fields)


def assign(struct: Struct, **fields: Any) -> None:
    for field, value in fields.items():
        if field not in type(struct).layout:
            raise AttributeError(f"{type(struct).__name__} has no field {field}")
        setattr(struct, field, value)


def fill(array: Array[Any], items: Iterable[Any]) -> int:
    """Copy items to the start of an array, and return how many there were."""
    count = 0
    for count, item in enumerate(items, 1):
        plain = not isinstance(item, Struct) and hasattr(item, "__len__")
        array[count - 1] = _as_tuple(item) if plain else item
    return count


def borrow(memory: Any, item: type = float, start: int = 0) -> Array[Any]:
    """A value for an array field without a length: a numpy array or another array field, from item `start` on."""
    kind = c_type(item)
    size = ctypes.sizeof(kind)
    return (kind * (memoryview(memory).nbytes // size - start)).from_buffer(memory, start * size)  # type: ignore[no-any-return]

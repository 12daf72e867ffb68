"""Records as numpy sees them. On the `jit` engine each is a structured scalar, which numba passes by reference."""

from array import array
from functools import cache
from typing import Any

import numpy as np


class _Packed(np.void):  # type: ignore[misc]  # numpy's stubs forbid it, yet its own `record` does the same
    """Python sees the fields as attributes too, even those that numpy has a use for, such as `size` and `shape`."""

    def __getattribute__(self, name: str) -> Any:
        if name not in super().__getattribute__("dtype").names:
            return super().__getattribute__(name)
        value = self[name]
        return value.item() if isinstance(value, np.integer | np.bool_) else value

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _as_numpy(value: Any) -> np.ndarray:
    if isinstance(value, int):
        return np.array(value, bool if isinstance(value, bool) else np.int64)
    if isinstance(value, array | bytes | bytearray):
        return np.asarray(memoryview(value))
    if isinstance(value, list):
        return np.frombuffer(b"".join(value), value[0].dtype)
    if isinstance(value, _Packed):
        return np.frombuffer(value, value.dtype).reshape(())
    raise TypeError(f"a record cannot hold a {type(value).__name__}")


@cache
def _packed(fields: tuple[tuple[str, np.dtype, tuple[int, ...]], ...]) -> np.dtype:
    """Numba looks long at each dtype that is new to it, so all records of one layout share theirs."""
    names, formats = [name for name, _, _ in fields], [np.dtype((kind, shape)) for _, kind, shape in fields]
    *offsets, size = np.cumsum([0] + [(kind.itemsize + 7) // 8 * 8 for kind in formats]).tolist()
    return np.dtype((_Packed, np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})))


class _Packing(type):
    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        """Let `__init__` make the fields as on a board, and then move them into one block of memory."""
        made = super().__call__(*arguments, **keywords)
        fields = {name: _as_numpy(value) for name, value in vars(made).items()}
        block = np.zeros(1, _packed(tuple((name, value.dtype, value.shape) for name, value in fields.items())))
        for name, value in fields.items():
            block[name] = value
        return block[0]


class Record(metaclass=_Packing):
    """Stands in for `fixbeat.records.Record`."""

    @classmethod
    def many(cls, count: int, *arguments: int) -> np.ndarray:
        one: Any = cls(*arguments)
        return np.frombuffer(bytearray(one.tobytes() * count), one.dtype)


def layout(event: Any) -> np.dtype:
    """The columns of a table with a row for each such event."""
    names = event.dtype.names or () if isinstance(event, _Packed) else vars(event)
    return np.dtype([(name, np.int32, np.shape(getattr(event, name))) for name in names])

"""The common ground of distributions and models: immutable values that pickle without their caches."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from tailwave.base.arrays import Integers
from tailwave.base.display import readable


class Value:
    """Base of the frozen dataclasses that users build."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def _set(self, **fields: Any) -> None:
        """Store checked arguments. Only a constructor may call this."""
        self.__dict__.update(fields)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        """A class whose fields may be scipy's objects takes this one, by ``repr=False``."""
        names = (field.name for field in dataclasses.fields(self) if field.repr)
        return f"{type(self).__name__}({', '.join(f'{name}={readable(getattr(self, name))}' for name in names)})"

    @classmethod
    def of_columns(cls, **columns: Any) -> Self:
        """A stack: one object whose parameters are unchecked columns, so that its formulas give a row to a member."""
        stack = object.__new__(cls)
        stack._set(**columns)
        return stack

    @classmethod
    def stack(cls, members: Sequence[Self]) -> Self:
        """The stack of these members."""
        names = (field.name for field in dataclasses.fields(cls))
        return cls.of_columns(**{name: np.array([[getattr(member, name)] for member in members]) for name in names})

    def stack_rows(self, chosen: slice | Integers) -> Self:
        """Some members of a stack, as a stack."""
        fields = self.__getstate__()
        columns = {name: value[chosen] for name, value in fields.items() if isinstance(value, np.ndarray)}
        stacks = {name: value.stack_rows(chosen) for name, value in fields.items() if isinstance(value, Value)}
        return self.of_columns(**fields | columns | stacks)

    def stack_member(self, row: int) -> Any:
        """One member of a stack, as itself."""
        fields = self.__getstate__()
        numbers = {name: value[row, 0].item() for name, value in fields.items() if isinstance(value, np.ndarray)}
        members = {name: value.stack_member(row) for name, value in fields.items() if isinstance(value, Value)}
        return type(self)(**fields | numbers | members)


class ArrayValue(Value):
    """A value with arrays among its fields, which a dataclass could neither compare nor hash."""

    def _set(self, **fields: Any) -> None:
        for value in fields.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        super()._set(**fields)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def _key(self) -> tuple[Any, ...]:
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in self.__getstate__().values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        shown = (v.tolist() if isinstance(v, np.ndarray) else v for v in self.__getstate__().values())
        return f"{type(self).__name__}({', '.join(map(repr, shown))})"


class FrozenMap(Mapping[Any, Any]):
    """A dict that cannot change, and so can be hashed."""

    def __init__(self, items: Mapping[Any, Any]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{key!r}: {readable(entry)}" for key, entry in self.items()) + "}"

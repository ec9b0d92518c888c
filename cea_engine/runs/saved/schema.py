"""The pieces that a saved format is described with. Each writes a value as plain data, and checks it on reading."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Schema:
    """`read` raises TypeError, ValueError or KeyError if the data do not fit."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]
    attribute: str = ""  # within a record: the field's name in the code, if that is not its key on disk
    required: bool = True

    def held_in(self, attribute: str) -> "Schema":
        return replace(self, attribute=attribute)

    @property
    def or_default(self) -> "Schema":
        """For a key that earlier files lack. The field's default stands in."""
        return replace(self, required=False)

    @property
    def or_none(self) -> "Schema":
        return Schema(
            lambda value: None if value is None else self.write(value),
            lambda plain: None if plain is None else self.read(plain),
        )


def _expect(value: Any, *types: type) -> Any:
    if not isinstance(value, types):
        raise TypeError(f"expected {types[0].__name__}")
    return value


def _plain(*types: type) -> Schema:
    return Schema(lambda value: value, lambda plain: _expect(plain, *types))


TEXT, WHOLE, NUMBER, FLAG = _plain(str), _plain(int), _plain(float, int), _plain(bool)
BYTES, CELL, ANY_ARRAY = _plain(bytes), _plain(str, float, int, type(None)), _plain(np.ndarray)
SETTINGS = _plain(dict)  # the keys of an analysis file, which are public and so never change


def one_of(*choices: str) -> Schema:
    return Schema(lambda value: value, lambda plain: choices[choices.index(plain)])


def array(axes: int) -> Schema:
    def read(plain: Any) -> Any:
        if _expect(plain, np.ndarray).ndim != axes:
            raise ValueError(f"expected {axes} axes")
        return plain

    return Schema(lambda value: value, read)


def many(each: Schema, container: Callable[[Any], Any] = list) -> Schema:
    return Schema(
        lambda values: [each.write(value) for value in values],
        lambda plain: container(each.read(item) for item in _expect(plain, list)),
    )


def by_name(each: Schema) -> Schema:
    return Schema(
        lambda values: {name: each.write(value) for name, value in values.items()},
        lambda plain: {name: each.read(item) for name, item in _expect(plain, dict).items()},
    )


def record(kind: Callable[..., Any], /, **keys: Schema) -> Schema:
    """The keywords are the keys on disk, and never change. When a field is renamed, its key gets `held_in`.

    >>> from fractions import Fraction
    >>> fraction = record(Fraction, top=WHOLE.held_in("numerator"), denominator=WHOLE)
    >>> fraction.write(Fraction(1, 2)), fraction.read({"top": 3, "denominator": 4})
    ({'top': 1, 'denominator': 2}, Fraction(3, 4))
    """
    attributes = {key: schema.attribute or key for key, schema in keys.items()}
    fields = getattr(kind, "__dataclass_fields__", None) or getattr(kind, "_fields", attributes.values())
    if unmatched := set(fields) ^ set(attributes.values()):
        raise TypeError(f"The saved format and {kind.__name__} differ in {sorted(unmatched)}")

    def write(value: Any) -> dict[str, Any]:
        held = value if isinstance(value, dict) else {name: getattr(value, name) for name in attributes.values()}
        return {key: schema.write(held[attributes[key]]) for key, schema in keys.items() if attributes[key] in held}

    def read(plain: Any) -> Any:
        present = [key for key, schema in keys.items() if key in _expect(plain, dict) or schema.required]
        return kind(**{attributes[key]: keys[key].read(plain[key]) for key in present})

    return Schema(write, read)


TEXTS = many(TEXT)

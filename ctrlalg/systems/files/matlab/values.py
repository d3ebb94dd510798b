"""What a variable of a script may hold, and its form in a `Workspace`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from flint import fmpq

from ctrlalg.systems.files import lti
from ctrlalg.systems.files.matlab import numbers
from ctrlalg.systems.files.matlab.arrays import Arithmetic, Array
from ctrlalg.systems.files.workspace import System, Unreadable, Value


@dataclass(frozen=True, eq=False)
class Cells:
    """A cell array, column by column."""

    items: tuple[Held, ...]
    is_vector: bool = True


@dataclass(frozen=True, eq=False)
class Structures:
    """A row of structures. A single structure is a dictionary."""

    items: tuple[dict[str, Held], ...]


@dataclass(frozen=True, eq=False)
class Lti:
    """An ``ss`` object, or a transfer function with one input and one output, by the fields of a `System`."""

    fields: Mapping[str, Held]
    is_closed_loop: bool = False


Held: TypeAlias = "Array | str | bool | dict[str, Held] | Cells | Structures | Lti | Unreadable"
EMPTY = np.empty((0, 0), dtype=object)


class Export:
    """Converts values, and records whether one `is_rounded`."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic, self.is_rounded = arithmetic, False

    def value(self, held: Held) -> Value:
        self.arithmetic.spend(4)  # Cells may hold each other many times over.
        if isinstance(held, np.ndarray):
            return self._array(held) if held.size else None
        if isinstance(held, dict):
            return {name: self.value(field) for name, field in held.items()}
        if isinstance(held, Cells):
            return [self.value(item) for item in held.items] or None
        if isinstance(held, Structures):
            # All elements have the same fields. Those that were not assigned are empty.
            blank: dict[str, Held] = {name: EMPTY for item in held.items for name in item}
            return [self.value(blank | item) for item in held.items]
        if isinstance(held, Lti):
            return self._system(held)
        return held

    def _array(self, array: Array) -> Value:
        if array.ndim == 3:
            return [self._array(array[:, :, k]) for k in range(array.shape[2])]
        self.arithmetic.spend(array.size // 2, array)
        self.is_rounded |= not all(map(numbers.is_exact, array.flat))
        return [[self._text(z) for z in row] for row in array]

    def _text(self, z: numbers.Number) -> str:
        """Plain digits would be read as an exact integer, and not as a double that a program printed."""
        text, floats = numbers.as_text(z), self.arithmetic.written_as_floats
        if floats and isinstance(z, fmpq) and abs(z) in floats:
            digits = text.rstrip("0")
            return f"{digits}e{len(text) - len(digits)}"
        return text

    def _system(self, system: Lti) -> System:
        fields = {name: self.value(field) for name, field in system.fields.items()}
        if "den" in fields:
            found = lti.transfer_matrix([[fields.pop("num")]], [[fields.pop("den")]], fields)
        else:
            found = lti.state_space({name: fields.pop(name, None) for name in "ABCDE"}, fields)
        return System(found.fields, system.is_closed_loop)

"""What exact pricing is asked, and what it has found."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from qmkmip.core.types import Bits, Floats
from qmkmip.decomposition.columns import Columns, joined, word_count


@dataclass
class Enumeration:
    """One search for every filling whose value reaches the threshold of its kind.

    With `rise`, each filling found lifts its threshold to that much above its own value, and
    the enumeration is abandoned once a value passes `alarm`. It is also abandoned when it has found
    more than `most` fillings. Only a `complete` enumeration proves anything.
    """

    charges: Floats  # Kinds x items.
    thresholds: Floats
    rise: float | None = None
    alarm: Floats | None = None
    most: float = math.inf
    forecast: float | None = None  # The seconds until the whole proof ends, to show.
    complete: bool = False
    is_alarmed: bool = False
    found: int = 0
    work: int = 0
    seconds: float = 0.0
    _parts: list[Columns] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.best = np.full(len(self.thresholds), -np.inf)  # The highest value found of each kind.

    @property
    def abandoned(self) -> bool:
        """Whether there is no point in going on."""
        return self.is_alarmed or self.found > self.most

    def add(self, words: Bits, values: Floats, kind: int) -> None:
        """Take in fillings of one kind."""
        kinds = np.full(len(words), kind, dtype=np.int16)
        self._parts.append(Columns(words, values, kinds))
        self.found += len(words)
        best = self.best[kind] = max(self.best[kind], values.max())
        if self.rise is not None:
            self.thresholds[kind] = max(self.thresholds[kind], best + self.rise)
        if self.alarm is not None and best > self.alarm[kind]:
            self.is_alarmed = True

    def take_columns(self) -> Columns:
        """Hand over what was found, best value relative to its threshold first."""
        return joined(self._parts, word_count(self.charges.shape[1]), self.thresholds)

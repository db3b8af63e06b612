"""Threads that share the subtrees of one enumeration.

The subtrees partition the search. Which thread takes which changes the order of the answer, never
its content.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Generic, TypeVar

from qmkmip.core.outlook import Outlook
from qmkmip.core.run import Run
from qmkmip.core.types import Bits, Floats
from qmkmip.decomposition.pricing.enumeration import Enumeration

Task = TypeVar("Task")


class Team(Generic[Task]):
    """A stack of tasks. One counts as unfinished until it is `finished`, whoever holds it."""

    def __init__(self, enumeration: Enumeration, tasks: list[Task]) -> None:
        self.enumeration = enumeration
        self._stack = tasks[::-1]
        self._changed = threading.Condition()
        self._outlook = Outlook(enumeration.forecast)
        self.unfinished = len(tasks)

    @property
    def is_hungry(self) -> bool:
        """Whether a thread that came for a task would have to wait."""
        return not self._stack

    def is_over(self, run: Run) -> bool:
        """Say whether to stop."""
        return self.unfinished == 0 or self.enumeration.abandoned or run.done()

    def tasks(self, run: Run) -> Iterator[Task]:
        """Yield the newest task, waiting for one if need be, until the enumeration is over."""
        while True:
            with self._changed:
                while not (is_over := self.is_over(run)) and not self._stack:
                    self._changed.wait(0.02)
                if is_over:
                    return
                task = self._stack.pop()
            yield task

    def put(self, task: Task) -> None:
        """Add a part of a task that is not yet finished."""
        with self._changed:
            self._stack.append(task)
            self.unfinished += 1
            self._changed.notify()

    def finished(self) -> None:
        """Say that all of a task has been searched or put back."""
        with self._changed:
            self.unfinished -= 1
            if not self.unfinished:
                self._changed.notify_all()

    def report(self, kind: int, work: int, *found: tuple[Bits, Floats]) -> None:
        """Add work, and fillings with their values, to the enumeration."""
        with self._changed:
            self.enumeration.work += work
            self._outlook.note(self.unfinished)
            for words, values in found:
                if len(values):
                    self.enumeration.add(words, values, kind)

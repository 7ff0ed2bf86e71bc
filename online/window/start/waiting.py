"""Hands the results of slow work to the window's own thread."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ....core.errors import InputError

_Result = TypeVar("_Result")


class Waiting:
    """Futures, each with what is to follow it. `on_error` hears of those that fail."""

    def __init__(self, on_error: Callable[[str], None]) -> None:
        self._on_error = on_error
        self._pending: list[tuple[Future[Any], Callable[[Any], object], Callable[[], object]]] = []

    def __bool__(self) -> bool:
        return bool(self._pending)

    def add(
        self,
        future: Future[_Result],
        then: Callable[[_Result], object],
        otherwise: Callable[[], object] = lambda: None,
    ) -> None:
        """Have a later `deliver` call `then` with the result, or `otherwise` if there is none."""
        self._pending.append((future, then, otherwise))

    def deliver(self) -> None:
        """Follow up all that are done, in their order."""
        for entry in [entry for entry in self._pending if entry[0].done()]:
            self._pending.remove(entry)
            future, then, otherwise = entry
            if (error := future.exception()) is None:
                then(future.result())
            else:
                otherwise()
                self._on_error(explained(error))


def explained(error: BaseException) -> str:
    """Return an error as a message. One that is no fault of the input is said to be ours."""
    if isinstance(error, InputError | OSError):
        return str(error)
    return f"vepscope has a fault of its own ({type(error).__name__}: {error}). Try again."

"""Loops that Numba compiles. It is loaded when one of them is first needed, since that takes half a second.

The machine code is kept on disk. It releases the GIL, and keeps IEEE's rules for rounding and NaN.
"""

import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_kernels: list["Kernel[..., Any]"] = []
_unregistered_steps: list[Callable[..., Any]] = []
_compiling = threading.Lock()


def given(dtype: str, dimensions: int) -> str:
    """Return the type of a contiguous array that a kernel only reads."""
    return f"Array({dtype}, {dimensions}, 'C', readonly=True)"


def written(dtype: str, dimensions: int) -> str:
    """Return the type of a contiguous array that a kernel changes."""
    return f"Array({dtype}, {dimensions}, 'C')"


class Kernel(Generic[_Arguments, _Result]):
    """A compiled function. Its types are fixed, so that no input can start the compiler during a session."""

    def __init__(self, plain: Callable[_Arguments, _Result], types: tuple[str, ...]) -> None:
        self._plain = plain
        self._signature = f"({', '.join(types)},)"
        self._compiled: Callable[_Arguments, _Result] | None = None
        _kernels.append(self)

    def __call__(self, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        return (self._compiled or self.load())(*arguments, **keywords)

    def load(self) -> Callable[_Arguments, _Result]:
        """Return the machine code, from the disk if it has been compiled before."""
        with _compiling:
            compiled = self._compiled or _compile(self._plain, self._signature)
            self._compiled = compiled
            return compiled


def kernel(*types: str) -> Callable[[Callable[_Arguments, _Result]], Kernel[_Arguments, _Result]]:
    """Mark a function as one to compile, for arguments of these types."""
    return lambda plain: Kernel(plain, types)


def kernel_step(plain: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let kernels call a function. It must be in their own file, whose changes alone renew their code."""
    _unregistered_steps.append(plain)
    return plain


def load_kernels() -> None:
    """Load the kernels of all imported modules now, so that no trial and no window waits for them later."""
    for each in _kernels:
        each.load()


def _compile(plain: Callable[..., Any], signature: str) -> Callable[..., Any]:
    from numba import njit
    from numba.extending import register_jitable

    while _unregistered_steps:
        register_jitable(error_model="numpy")(_unregistered_steps.pop())
    try:
        return njit(signature, nogil=True, error_model="numpy", cache=True)(plain)
    except Exception:  # no folder for the code, or a damaged file; any other fault is raised again
        return njit(signature, nogil=True, error_model="numpy")(plain)

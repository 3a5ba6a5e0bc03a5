"""How the kernel is compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import from_dtype, njit
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., object])
Fields = TypeVar("Fields")
Value = TypeVar("Value", int, bool)

# numba's cache watches only the file of the function that it holds. An entry point closes over this, which the cache
# does take into account, so that a change in any file of the kernel compiles it again.
SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))).hexdigest()


def _compiled(function: Function, **options: Any) -> Function:
    # The kernel allocates nothing, so reference counting is switched off: it would cost more than the arithmetic.
    settings: dict[str, Any] = {"error_model": "numpy", "_nrt": False, **options}
    return cast(Function, njit(**settings)(function))


def entry_point(function: Function) -> Function:
    return _compiled(function, nogil=True, cache=True)


def called(function: Function) -> Function:
    return _compiled(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inlined(function: Function) -> Function:
    return _compiled(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)


def constant(value: Value) -> Value:
    """The same value with a machine type. For a literal, numba would compile each function that takes it again."""
    return cast(Value, np.array(value)[()])


def dtype_of(fields: type) -> np.dtype[np.void]:
    """A record with the fields that this class annotates."""
    return np.dtype(list(fields.__annotations__.items()), align=True)


def blank(fields: type[Fields]) -> Callable[[], Fields]:
    """A function that gives compiled code a zeroed record on its own stack, which must not outlive its caller.

    Small functions can then share and change one state, and once they are inlined its fields live in registers.
    """
    record = from_dtype(dtype_of(fields))

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        helpers: Any = cgutils
        memory = helpers.alloca_once(builder, context.get_data_type(record))
        memory.align = 8
        helpers.memset(builder, memory, helpers.intp_t(record.size), 0)
        return memory

    def declare(typingctx: Any) -> Any:
        return record(), generate

    return cast(Callable[[], Fields], cast(Any, intrinsic)(declare))

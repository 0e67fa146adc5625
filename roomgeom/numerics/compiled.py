"""The decorator for numba kernels, with a cache that notices every edit that affects them."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
_IMPORT = re.compile(rb"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and cache it on disk where that is possible."""
    compiled: Any = numba.njit(error_model="numpy", nogil=True)(function)
    with suppress(RuntimeError):  # numba found no writable folder for its cache
        compiled._cache = _SourceKeyedCache(function)
    return cast(Function, compiled)


class _SourceKeyedCache(FunctionCache):
    """numba builds imported kernels and constants into a kernel, but watches only its own file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(
            self._cache_path, self._impl.filename_base, _source_digest(function.__module__)
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first load its whole compiler, where stored code needs only its runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


@cache
def _source_digest(module: str) -> str:
    """A hash of a module and of all that it imports from its own package, at any remove."""
    sources: dict[str, bytes] = {}
    waiting, package = [module], module.partition(".")[0]
    while waiting:
        name = waiting.pop()
        if name not in sources and name.partition(".")[0] == package and name in sys.modules:
            sources[name], imported = _source_and_imports(name)
            waiting += imported
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()


@cache
def _source_and_imports(module: str) -> tuple[bytes, list[str]]:
    """A module's text, and the names that it imports at its top level. Some are no modules."""
    path = sys.modules[module].__file__
    source = Path(path).read_bytes() if path else b""
    imported = []
    for parent, names, plain in _IMPORT.findall(source):
        imported += [plain or parent, *(parent + b"." + n for n in re.findall(rb"\w+", names))]
    return source, [name.decode() for name in imported]

"""Where compiled kernels are kept.

numba's own cache looks only at the file of the function itself, so it misses an edit to a callee, and it
fails where no folder is writable. Here each module's kernels are cached in a folder that is named after
the source of the module and of all that it imports from this project.
"""

import hashlib
import os
import pickletools
import re
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba

_HERE = Path(__file__).resolve().parent
_ROOT = _HERE.parents[1]
_PACKAGE = r"(?:heur|evaluators|graphs)\b[\w.]*"
_FROM = re.compile(rf"^from ({_PACKAGE}|\.[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_IMPORT = re.compile(rf"^import ({_PACKAGE})()", re.MULTILINE)
_configuring = threading.Lock()


def njit_in(folder: Path | None, function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """`numba.njit` with its cache in `folder`, or with no cache if that is None."""
    config = cast(Any, numba.config)
    options = {"nogil": True, "error_model": "numpy", "cache": folder is not None} | options
    with _configuring:
        before, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
        try:
            return numba.njit(**options)(function)  # type: ignore[call-overload]
        finally:
            config.CACHE_DIR = before


@cache
def cache_folder(stamp: str, role: str) -> Path | None:
    """The folder for the kernels of one module that are compiled in one way; None if it cannot be written."""
    root = cache_root()
    return root / stamp / role if root and _is_writable(root / stamp / role) else None


@cache
def drop_damaged(folder: Path) -> None:
    """Remove the cache files that are not whole pickles, so that numba compiles those kernels again."""
    for file in folder.glob("*/*.nb[ic]"):
        try:
            with file.open("rb") as stream:
                for _ in range(2 if file.suffix == ".nbi" else 1):  # an index begins with numba's version
                    list(pickletools.genops(stream))
        except (ValueError, OSError, MemoryError):
            # The index goes with its data files, since a new one would number them afresh.
            kernel = re.sub(r"(\.\d+)?\.nb[ic]$", "", file.name)
            for damaged in file.parent.glob(f"{kernel}.*nb[ic]"):
                with suppress(OSError):
                    damaged.unlink()


@cache
def cache_root() -> Path | None:
    """The first folder that is ours and writable. Cached kernels are code, so no other user's will do."""
    user = os.getuid() if hasattr(os, "getuid") else None
    home = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    named = [os.environ.get(name) for name in ("HEUR_CACHE_DIR", "NUMBA_CACHE_DIR")]
    for folder in _folders([*named, f"{home}/railheur"], user):
        if _is_writable(folder) and (user is None or folder.stat().st_uid == user):
            return folder
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _folders(named: list[str | None], user: int | None) -> Iterator[Path]:
    yield from (Path(name) for name in named if name and not name.startswith("~"))
    try:
        yield Path(tempfile.gettempdir()) / f"railheur-{user}"
    except OSError:
        return


@cache
def source_stamp(path: Path) -> str:
    """A digest of a module, of all that it imports from this project, and of how kernels are compiled."""
    modules = {path, *_own_modules()}
    waiting = list(modules)
    while waiting:
        new = set(_imports(waiting.pop())[1]) - modules
        modules |= new
        waiting += new
    # Bounds checks change the machine code, but not numba's key for it.
    digest = hashlib.sha256(f"{numba.__version__} {os.environ.get('NUMBA_BOUNDSCHECK')}".encode())
    for module in sorted(modules):
        digest.update(_imports(module)[0])
    return digest.hexdigest()[:16]


@cache
def _own_modules() -> tuple[Path, ...]:
    return tuple(_HERE.rglob("*.py"))


@cache
def _imports(path: Path) -> tuple[bytes, tuple[Path, ...]]:
    """A module's source, and the project's modules and packages that it imports at its top level."""
    source = path.read_bytes() if path.is_file() else b""
    text, found = source.decode(), []
    for module, names in _FROM.findall(text) + _IMPORT.findall(text):
        dots = len(module) - len(module.lstrip("."))
        base = (path.parents[dots - 1] if dots else _ROOT).joinpath(*module.split("."))
        inside = re.findall(r"\w+", names) if base.is_dir() else []
        for target in (base, *(base / name for name in inside)):
            found += [target.with_name(f"{target.name}.py"), target / "__init__.py"]
    return source, tuple(file for file in found if file.is_file())

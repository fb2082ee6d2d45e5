"""The one error that bad input raises, and the means to word it well."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

# A file that is wrong on every row would otherwise bury the first, most telling faults.
MOST_SHOWN = 25


class InputError(ValueError):
    """Input that cannot be used. Each of `faults` names the file, the row or key, and the cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        lines = list(self.faults[:MOST_SHOWN])
        if len(self.faults) > MOST_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_SHOWN} more")
        return "\n".join(lines)


def refuse(faults: Iterable[str]) -> None:
    """Raise all of `faults` at once, if there are any."""
    if found := tuple(faults):
        raise InputError(*found)


@contextmanager
def collecting(faults: list[str]) -> Iterator[None]:
    """Add the block's faults to `faults`, and go on."""
    try:
        yield
    except InputError as error:
        faults += error.faults


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.7) -> str:
    """A hint to append to a message, or nothing if no known word is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=cutoff)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """A module that only the extra `extra` installs."""
    try:
        return import_module(module)
    except ImportError:
        cause = f"this needs the extra {extra!r}, which is not installed"
        raise InputError(f"{cause}; in railheur's folder, run: pip install '.[{extra}]'") from None

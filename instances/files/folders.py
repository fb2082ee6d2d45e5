"""The one writer of all commands. It writes whole or not at all, and never replaces a user's file.

| To write | Use |
|---|---|
| a folder that a later run may write again | `writing`, with `refuse_folder` before any long work |
| a folder that is written once | `new_folder` |
| one file | `write_file`, with `refuse_file` before any long work |

A folder that exists is neither renamed nor replaced, so it may be a mounted volume or the current folder,
and it keeps its permissions. Whoever reads such a folder calls `finish_writing` first. The writer's own
files are hidden: their names begin with ".railheur".
"""

import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from instances.errors import InputError, refuse
from instances.files.drafts import (
    clear_beside,
    commit,
    drafting,
    files_in,
    inherit_permissions,
    not_ours,
)
from instances.files.drafts import finish_writing as finish_writing
from instances.files.ownership import (
    MANIFEST,
    digests_of,
    is_ours,
    is_sealed,
    read_manifest,
    sealed,
    write_manifest,
)

_RIVAL = "another command has been writing to this folder at the same time; give each a folder of its own"
_CLUTTER = ("lost+found", ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".gitignore")


class Layout(NamedTuple):
    """A kind of folder that railheur writes."""

    holds: str  # for the manifest and for messages, as in "is not a plan"
    record: str  # the file whose presence says that the folder is whole; it is put in place last
    # For a folder with no manifest, as 0.1.0 wrote them: the files that railheur wrote, by
    # their paths within it. None refuses the folder as not of this kind.
    recognise: Callable[[Path], Iterable[str] | None] = lambda _: None


def is_vacant(folder: Path) -> bool:
    """Whether a folder is missing, or holds nothing but what systems and killed writers leave."""
    if not folder.is_dir():
        return not folder.exists()
    finish_writing(folder)
    names = (path.name for path in folder.iterdir())
    return all(name in _CLUTTER or name.startswith(".railheur") for name in names)


def written_files(folder: Path, layout: Layout) -> dict[str, str]:
    """What railheur wrote in a folder, with the digests that it had then. Refuses another kind of folder."""
    if is_vacant(folder):
        return {}
    if (manifest := read_manifest(folder / MANIFEST)) is not None:
        if manifest[0] == layout.holds:
            return manifest[1]
    elif folder.is_dir() and (names := layout.recognise(folder)) is not None:
        return digests_of(folder, names)
    raise InputError(f"{folder}: exists and is not {layout.holds}; choose a new or empty folder")


def changed_files(folder: Path, layout: Layout) -> list[str]:
    """The files that railheur wrote in a folder, and that have been edited since."""
    written = written_files(folder, layout)
    return [name for name in written if os.path.lexists(folder / name) and not is_ours(folder, name, written)]


def refuse_folder(folder: Path, layout: Layout, names: Iterable[str] | None = None) -> None:
    """Raise InputError if writing the folder, or only these `names` in it, would lose a user's work."""
    with _writing_to(folder), _alone_in(folder):
        written = written_files(folder, layout)
        refuse(
            not_ours(folder / name, name in written)
            for name in (written if names is None else names)
            if os.path.lexists(folder / name) and not is_ours(folder, name, written)
        )
        home = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not (home.is_dir() and os.access(home, os.W_OK | os.X_OK)):
            raise InputError(f"{folder}: cannot be written: {home} is no folder that you may write to")


@contextmanager
def writing(
    folder: Path, layout: Layout, adding: bool = False, expendable: Iterable[str] = ()
) -> Iterator[Path]:
    """Yield an empty draft folder. If the block ends well, its files replace what railheur wrote in `folder`.

    All other files stay. If one of them is in the way, or a file of railheur's has been edited, InputError
    names it and nothing changes.

    Parameters
    ----------
    adding
        Keep railheur's earlier files too, where the draft has none of that name.
    expendable
        Files that may be replaced though edited, since the caller has carried the edits into the draft.
    """
    with _writing_to(folder):
        refuse_folder(folder, layout, ())
        with _draft_for(folder) as (draft, inside), ExitStack() as stack:
            yield draft
            stack.enter_context(_alone_in(folder))
            written = written_files(folder, layout) | digests_of(folder, expendable)
            files = digests_of(draft, files_in(draft))
            outdated = set() if adding else written.keys() - files.keys()
            refuse_folder(folder, layout, sorted(outdated - set(expendable)))
            if read_manifest(folder / MANIFEST) is None:
                _keep_copies(folder, written, draft / f".railheur-replaced-{time.strftime('%Y%m%d-%H%M%S')}")
            write_manifest(draft / MANIFEST, layout.holds, (written if adding else {}) | files)
            if inside:
                commit(draft, folder, written, outdated, layout.record)


def _keep_copies(folder: Path, names: Iterable[str], copies: Path) -> None:
    """With no manifest an edit may not show, so the old files are kept."""
    for name in names:
        if not name.endswith(".js"):
            (copies / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / name, copies / name)


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty draft folder whose files go to `folder`, which must not hold anything yet."""
    with _writing_to(folder):
        if not is_vacant(folder):
            raise InputError(f"{folder}: already exists; choose a new or empty folder")
        with _draft_for(folder) as (draft, inside):
            yield draft
            if inside:
                commit(draft, folder, {}, (), "")


def is_replaceable(file: Path) -> bool:
    """Whether a file is missing or empty, or has the digest of its own seal or of its folder's manifest."""
    if not file.is_file():
        return not file.exists()
    place = file.resolve()
    return is_ours(place.parent, place.name, (read_manifest(place.with_name(MANIFEST)) or ("", {}))[1])


def refuse_file(file: Path) -> None:
    """Raise InputError if writing the file would lose a user's work."""
    with _writing_to(file):
        if not is_replaceable(file):
            raise InputError(not_ours(file, file.is_file() and is_sealed(file.read_bytes()) is not None))


def write_file(file: Path, content: bytes) -> None:
    """Write one file. Content that holds `ownership.SEAL` is sealed, so that a later run may replace it."""
    refuse_file(file)
    place = file.resolve()
    with _writing_to(file):
        place.parent.mkdir(parents=True, exist_ok=True)
        with drafting(place.parent) as draft:
            (draft / place.name).write_bytes(sealed(content))
            inherit_permissions(draft / place.name, place)
            (draft / place.name).replace(place)


@contextmanager
def _draft_for(folder: Path) -> Iterator[tuple[Path, bool]]:
    """A draft, and whether it lies inside `folder`. One for a missing folder becomes it afterwards."""
    if folder.is_dir():
        clear_beside(folder)
        with drafting(folder) as draft:
            yield draft, True
        return
    place = folder.resolve()
    place.parent.mkdir(parents=True, exist_ok=True)
    with drafting(place.parent) as draft:
        yield draft, False
        if place.is_dir() and not is_vacant(place):
            raise InputError(f"{folder}: {_RIVAL}")
        draft.rename(place)


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Files that differ from their manifest are no user's edits if the manifest is changing meanwhile."""
    before = read_manifest(folder / MANIFEST)
    try:
        yield
    except (InputError, OSError):
        if read_manifest(folder / MANIFEST) != before:
            raise InputError(f"{folder}: {_RIVAL}") from None
        raise


@contextmanager
def _writing_to(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}") from None

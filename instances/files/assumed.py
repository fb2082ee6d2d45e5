"""How a railway's files say that their passengers are assumed.

The mark is a column of `demand.csv` and of `loads.csv`, so it goes when a file of counts takes their place.
"""

from collections.abc import Mapping
from pathlib import Path

from instances.files.cells import FLAG
from instances.files.ownership import MANIFEST, is_ours, is_plain_file, read_manifest
from instances.files.tables import Column, Table

MARK = Column("assumed", FLAG, False)
MARKED = ("demand", "loads")
NO_DEMAND = "No demand was given (--demand)"  # as the notes of an import say it
IMPORT_NOTES = "import.txt"


def take_marks(tables: Mapping[str, Table], folder: Path | None) -> set[str]:
    """The names of the tables that are assumed. Their rows lose the mark, which is their last cell."""
    marked = {name for name in MARKED if any(row[-1] for row in tables[name].rows)}
    for name in MARKED:
        tables[name].rows = [row[:-1] for row in tables[name].rows]
    return marked or (_by_the_notes(folder, tables["demand"]) if folder else set())


def _by_the_notes(folder: Path, demand: Table) -> set[str]:
    """A stored import may have no marks. Its notes tell, of the tables that are still the import's own."""
    if not is_plain_file(folder, IMPORT_NOTES):
        return set()
    notes = (folder / IMPORT_NOTES).read_text("utf-8", "replace")
    if NO_DEMAND not in notes:
        return set()
    if manifest := read_manifest(folder / MANIFEST):
        return {name for name in MARKED if is_ours(folder, f"{name}.csv", manifest[1])}
    journeys = f"{sum(row[-1] for row in demand.rows):,.0f} journeys"
    return set(MARKED) if journeys in notes.splitlines() else set()

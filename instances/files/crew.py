"""A railway's `shifts.csv` and `crew.csv`, checked against its trains."""

from collections.abc import Iterator
from dataclasses import replace

from instances.clock import onward
from instances.crew.tasks import Legs, relief_points
from instances.errors import refuse
from instances.files.tables import Table
from instances.files.validation import MOST_HINTS, period_faults, repeated, unknown
from instances.plan import planned_day
from instances.railway import TAXI, Railway, Shift, Work


def with_shifts(railway: Railway, shifts: Table, crew: Table) -> Railway:
    """Whether the shifts obey the rules of work is for `check` to say."""
    if not shifts.rows and not crew.rows:
        return railway
    if not shifts.rows or not crew.rows:
        given, absent = (shifts, crew) if shifts.rows else (crew, shifts)
        refuse([f"{absent.name}: is missing or has no rows, and {given.name} needs it"])
    refuse([*repeated(shifts, 1, "shift"), *period_faults(shifts), *_naming_trains(railway, crew)])
    railway = replace(railway, shifts=tuple(map(Shift._make, shifts.rows)))
    refuse(unknown(crew, 0, starts := {shift.id: shift.start for shift in railway.shifts}, "shift"))
    rows = (
        row._replace(departure=onward(row.departure, starts[row.shift])) if row.departure is not None else row
        for row in map(Work._make, crew.rows)
    )
    railway = replace(railway, crew=tuple(rows))
    legs = Legs(railway, planned_day(railway), relief_points(railway))
    refuse(crew.fault(index, cause) for index, cause in legs.tasks(railway.shifts, railway.crew)[1])
    return railway


def _naming_trains(railway: Railway, crew: Table) -> Iterator[str]:
    """Puts each train's id in place of its number."""
    faults = 0
    for index, row in enumerate(map(Work._make, crew.rows)):
        try:
            if row.role != TAXI and faults < MOST_HINTS:
                crew.rows[index] = row._replace(train=railway.find_train(row.train))
        except ValueError as error:
            faults += 1
            yield crew.fault(index, str(error) if row.train else "train is blank, as only a taxi's may be")

"""A plan's report and folder, to take away from the desk."""

import io
import tempfile
import zipfile
from pathlib import Path

from heur.desk import incidents
from heur.desk.plans import Plans
from heur.report.page import report_page
from instances.clock import format_time
from instances.files.railway import write_railway
from instances.keys import format_toml


def report_of(plans: Plans, name: str) -> str:
    return report_page(plans.result(name), passengers=True, standing=_standing(plans, name))


def _standing(plans: Plans, name: str) -> str:
    versions = plans.versions
    today = f"{versions.clock.stamp():%Y-%m-%d %H:%M:%S}"
    if (version := versions.of(name)) is None:
        return f"DRAFT, NOT ISSUED. Made {plans.told(name).made:%Y-%m-%d %H:%M:%S}."
    state = "In force" if name == versions.carried_out else "NO LONGER IN FORCE"
    return f"Version {version.number}, issued {version.issued:%Y-%m-%d %H:%M:%S}. {state} at {today}."


def folder_of(plans: Plans, name: str) -> bytes:
    """A zip with the plan's files at the top, and the scenario and the railway to check them with."""
    content, told, result = io.BytesIO(), plans.told(name), plans.result(name)
    keys = incidents.whole_day(told.scenario, told.closed)
    if result.scenario.past:  # a breakdown's is the time of the failure
        keys["now"] = format_time(result.scenario.now if "breakdown" in keys else result.scenario.latest_now)
    with tempfile.TemporaryDirectory() as scratch:
        result.write(folder := Path(scratch, "plan"), report=False)
        write_railway(plans.railway, folder / "railway")
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for file in sorted(file for file in folder.rglob("*") if file.is_file()):
                archive.write(file, file.relative_to(folder))
            archive.writestr("report.html", report_of(plans, name))
            archive.writestr("scenario.toml", format_toml({"railway": "railway"} | keys))
    return content.getvalue()

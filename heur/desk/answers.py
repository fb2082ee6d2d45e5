"""What the API says of a plan. These models are its OpenAPI description too."""

import datetime
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, Field

from heur.kinds import Order, kind_of
from heur.output.sheets import Entry, Sheets
from heur.result import Result
from instances.clock import format_time
from instances.scenario import DISRUPTIONS

MOST_VIOLATIONS = 200


class Faults(BaseModel):
    faults: list[str]


class OrderItem(BaseModel):
    time: str
    action: str
    train: str
    station: str
    name: str = Field(description="The station's name.")
    text: str
    keep: dict[str, dict[str, Any]] = Field(description="A scenario key, and the table to add to it.")
    keep_too: list[dict[str, Any]] = Field(
        default=[], description="Further pins without which `keep` lets it change."
    )
    rule_out: dict[str, dict[str, Any]] = Field(description="Likewise. Either is empty if there is none.")


class EntryItem(BaseModel):
    """One order; or a pattern, as a table with its words as `headings` and `cells` for each order."""

    orders: list[int] = Field(description="Places in the list of orders.")
    headings: list[str]
    cells: Sequence[Sequence[str]]
    caption: str


class SheetItem(BaseModel):
    title: str
    entries: list[EntryItem]
    elsewhere: list[EntryItem] = Field(description="Orders that concern it, but are given to others.")


class OrderList(BaseModel):
    orders: list[OrderItem] = Field(description="In time order. A replan has only new and withdrawn ones.")
    strategy: list[str]
    sheets: dict[str, list[SheetItem]] = Field(
        description="The orders by time, station, train and any driver."
    )


class Origin(BaseModel):
    """What a plan was made for."""

    scenario: dict[str, Any] = Field(description="The keys of its incident.")
    ids: dict[str, list[str]] = Field(
        default={}, description="Of the incident's disruptions, in the order of their lists."
    )
    closed: dict[str, Any] = Field(
        default={}, description="What the day's closed incidents add to those keys."
    )
    after: str | None = Field(description="The plan that it takes over from.")
    made: datetime.datetime | None = None


class Answer(OrderList, Origin):
    id: str
    summary: dict[str, Any] = Field(description="The keys of summary.json, but for `baseline`.")
    happened: list[str]
    until: str = Field("", description="When the last disruption ends.")
    broken_rules: list[str]
    warnings: list[str]
    assumption: str = Field("", description="What to say beside the figures, if passengers are assumed.")
    next_decision: str = Field("", description="If an end is not known: when the firm orders run out.")
    figures: dict[str, float] = Field(description="By label, for people.")
    listings: list[tuple[str, list[tuple[str, str]]]] = Field(description="Such as a single track's trains.")
    in_force: OrderList | None = Field(description="For a replan: the whole day's orders, new or not.")


def answer_of(result: Result, name: str, origin: Origin) -> Answer:
    scenario, verdict, kind = result.scenario, result.verdict, kind_of(result.scenario)
    periods = [one for key in DISRUPTIONS for one in getattr(scenario, key, ())]
    in_force = (
        _order_list(result, Sheets(scenario, result.plan, result.all_orders)) if scenario.past else None
    )
    return Answer(
        **dict(_order_list(result, result.sheets)),
        id=name,
        summary=result.own_summary,
        **{key: getattr(origin, key) for key in Origin.model_fields},
        happened=kind.describe(scenario),
        until=format_time(
            max((one.end for one in periods if hasattr(one, "end")), default=scenario.latest_now)
        ),
        broken_rules=result.broken_rules[:MOST_VIOLATIONS],
        warnings=[warning[:1].upper() + warning[1:] for warning in verdict.warnings],
        assumption=scenario.railway.assumption,
        figures=kind.figures(verdict) if verdict.figures else {},
        listings=[*result.listings, *result.outlook_listings()],
        next_decision=result.next_decision(),
        in_force=in_force,
    )


def _order_list(result: Result, sheets: Sheets) -> OrderList:
    places = {order: place for place, order in enumerate(sheets.orders)}

    def items(entries: list[Entry]) -> list[EntryItem]:
        return [
            EntryItem(
                orders=[places[o] for o in e.orders], headings=e.headings, cells=e.cells, caption=e.caption
            )
            for e in entries
        ]

    return OrderList(
        orders=[_order(result, order) for order in sheets.orders],
        strategy=sheets.strategy(),
        sheets={
            view: [
                SheetItem(title=sheet.title, entries=items(sheet.entries), elsewhere=items(sheet.elsewhere))
                for sheet in sheets.by(view)
            ]
            for view in sheets.views
        },
    )


def _order(result: Result, order: Order) -> OrderItem:
    shown = {"time": format_time(order.time), "name": result.scenario.railway.name(order.station)}
    pins = result.pins[order]
    more = {
        "keep_too": _legs_beside(result, pins.keep.get("forbid", {}))
        if result.scenario.kind == "blockage"
        else []
    }
    return OrderItem.model_validate(order._asdict() | shown | pins._asdict() | more)


def _legs_beside(result: Result, gap: dict[str, Any]) -> list[dict[str, Any]]:
    """A short turn stays where it is only if the train runs up to the gap, and on from it."""
    if "to" not in gap or gap.keys() - {"train", "from", "to"}:
        return []
    rows = [[call.station for call in row.calls] for row in result.plan.trains if row.planned == gap["train"]]
    ways = [row[-2:] for row in rows if row[-1] == gap["from"]] + [
        row[:2] for row in rows if row[0] == gap["to"]
    ]
    return [{"train": gap["train"], "from": first, "to": last} for first, last in ways]

"""What the API says of a plan. These models are its OpenAPI description too."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, Field

from heur.kinds import Order, kind_of
from heur.output.sheets import VIEWS, Entry, Sheets
from heur.result import Result
from instances.clock import format_time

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
    sheets: dict[str, list[SheetItem]] = Field(description="The orders by time, by station and by train.")


class Answer(OrderList):
    id: str
    summary: dict[str, Any] = Field(description="The keys of summary.json, but for `baseline`.")
    scenario: dict[str, Any] = Field(description="The keys that the plan was made for.")
    after: str | None = Field(description="The plan that it takes over from.")
    happened: list[str]
    broken_rules: list[str]
    warnings: list[str]
    assumption: str = Field("", description="What to say beside the figures, if passengers are assumed.")
    next_decision: str = Field("", description="If an end is not known: when the firm orders run out.")
    figures: dict[str, float] = Field(description="By label, for people.")
    listings: list[tuple[str, list[tuple[str, str]]]] = Field(description="Such as a single track's trains.")
    in_force: OrderList | None = Field(description="For a replan: the whole day's orders, new or not.")


def answer_of(result: Result, name: str, keys: dict[str, Any], after: str | None) -> Answer:
    scenario, verdict, kind = result.scenario, result.verdict, kind_of(result.scenario)
    in_force = (
        _order_list(result, Sheets(scenario, result.plan, result.all_orders)) if scenario.past else None
    )
    return Answer(
        **dict(_order_list(result, result.sheets)),
        id=name,
        summary=result.own_summary,
        scenario=keys,
        after=after,
        happened=kind.describe(scenario),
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
            for view in VIEWS
        },
    )


def _order(result: Result, order: Order) -> OrderItem:
    shown = {"time": format_time(order.time), "name": result.scenario.railway.name(order.station)}
    return OrderItem.model_validate(order._asdict() | shown | result.pins[order]._asdict())

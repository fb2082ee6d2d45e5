"""A plan's buses as orders."""

from collections import defaultdict

from heur.kinds import Order
from instances.blockage.buses import trips_of
from instances.clock import format_time
from instances.plan import Plan
from instances.railway import Railway


def bus_orders(railway: Railway, plan: Plan) -> list[Order]:
    """One for each departure, however many buses make it."""
    together: dict[tuple[float, tuple[str, ...], float], list[str]] = defaultdict(list)
    for bus in plan.buses:
        for trip in trips_of(bus):
            together[trip[0].departure, tuple(call.station for call in trip), trip[-1].arrival].append(bus.id)
    orders = []
    for (departure, stops, arrival), names in together.items():
        first, *between, last = map(railway.name, stops)
        calling = f"calling at {', '.join(between)}" if between else "non-stop"
        text = (
            f"Run {'buses' if names[1:] else 'bus'} {', '.join(names)} from {first} to {last}, "
            f"{calling}, arriving {format_time(arrival)}."
        )
        orders.append(Order(departure, "bus", names[0], stops[0], text))
    return orders

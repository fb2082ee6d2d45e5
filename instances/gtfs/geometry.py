"""Distances: in a straight line, and along a trip's shape."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from instances.gtfs.archive import Feed
from instances.gtfs.fields import number_of, whole_of

KM_PER_DEGREE = 111.195
# A station further than this from a shape is not on it.
ON_SHAPE_KM = 0.35


class Place(Protocol):
    @property
    def lat(self) -> float | None: ...
    @property
    def lon(self) -> float | None: ...


def straight_km(a: Place, b: Place) -> float:
    """The great circle; NaN where a position is not known."""
    if a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return math.nan
    north, east = math.radians(b.lat - a.lat), math.radians(b.lon - a.lon)
    narrowing = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
    chord = math.sqrt(math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2)
    return math.degrees(2 * math.asin(min(chord, 1))) * KM_PER_DEGREE


class Shape:
    """A line on the map, from points of latitude and longitude."""

    def __init__(self, points: NDArray[np.float64]) -> None:
        self.points = points
        self._scale = (
            KM_PER_DEGREE * np.stack([np.ones(len(points)), np.cos(np.radians(points[:, 0]))], 1)[:-1]
        )
        self._steps = np.diff(points, axis=0) * self._scale
        self._lengths = np.hypot(*self._steps.T)
        self._starts = np.concatenate([[0], np.cumsum(self._lengths)])

    def _nearest(self, place: Place) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each segment, its nearest point to the place: how far off, and how far along the shape."""
        offset = (np.array([place.lat, place.lon], float) - self.points[:-1]) * self._scale
        share = np.clip((offset * self._steps).sum(1) / np.maximum(self._lengths**2, 1e-12), 0, 1)
        return np.hypot(*(offset - share[:, None] * self._steps).T), self._starts[:-1] + share * self._lengths

    def locate(self, places: Sequence[Place]) -> list[float]:
        """The km along the shape of places that lie on it in this order; NaN for one that is off it.

        The nearest point alone would go wrong where a shape loops, or comes back the way it went.
        """
        if any(place.lat is None for place in places):
            return [math.nan] * len(places)
        nearest = [self._nearest(place) for place in places]
        totals = [nearest[0][0]]
        for off, _ in nearest[1:]:
            totals.append(off + np.minimum.accumulate(totals[-1]))
        found, segment = [], len(self._lengths)
        for total, (off, along) in zip(reversed(totals), reversed(nearest)):
            segment = int(total[: segment + 1].argmin())
            found.append(float(along[segment]) if off[segment] <= ON_SHAPE_KM else math.nan)
        return found[::-1]

    def avoids(self, place: Place, start: float, end: float) -> bool:
        """Whether the shape stays clear of a place between two km. One drawn stop to stop cannot tell."""
        inside = (self._starts[1:] > start) & (self._starts[:-1] < end)
        return bool(inside.sum() > 3 and self._nearest(place)[0][inside].min() > ON_SHAPE_KM)


def read_shapes(feed: Feed, wanted: Collection[str]) -> dict[str, Shape]:
    points = defaultdict(list)

    def add(shape: str, lat: str, lon: str, sequence: str) -> None:
        position = number_of("shape_pt_lat", lat, 90), number_of("shape_pt_lon", lon, 180)
        if None not in position:
            points[shape].append((whole_of("shape_pt_sequence", sequence), *position))

    if wanted:
        feed.read(
            "shapes", add, ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"), only=wanted
        )
    return {name: Shape(np.array(sorted(rows))[:, 1:]) for name, rows in points.items() if len(rows) > 1}

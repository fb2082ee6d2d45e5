"""Packing flows into seats: a linear program, solved by Mehrotra's interior-point method.

Each flow is shared out over its options, each of which has a cost and takes seats in some rows. The method
suits this program: with the flows eliminated, one small, banded system is left, with a row for each row of
seats. And where many answers are equally good it gives a middle one, not one that favours a few flows.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints
from graphs.jit import lean, summing
from graphs.passengers.flows import Flows

MOST_STEPS = 80
DIGITS = 1e-9  # of the passengers: steps toward a smaller gap would only gather rounding errors


class Packing(NamedTuple):
    """The amounts of a flow's options add up to its passengers; no row gives more than its seats."""

    flows: Flows
    cost: Floats  # [options] of one passenger
    need: Floats  # [options] the seats that he takes in each of its rows
    seats: Floats  # [rows] above 0


class _Point(NamedTuple):
    """A point, or a direction. The variables are the options, and then each row's empty seats."""

    amount: Floats  # [variables]
    margin: Floats  # [variables] reduced cost
    price: Floats  # [rows] of a seat
    level: Floats  # [flows] what one of its passengers costs


class _Scratch(NamedTuple):
    matrix: Floats  # [rows, rows] the lower triangle
    band: Ints  # [rows] the first column that is not 0
    mean: Floats  # [rows] blank between flows
    own: Floats  # [rows] blank between options
    rows: Ints  # [rows]
    target: Floats  # [variables] by how much amount × margin should change


def pack(packing: Packing, tolerance: float) -> tuple[Floats, Floats]:
    """The cheapest amounts, to within `tolerance` of cost, and the price of a seat in each row."""
    flows, rows = packing.flows, len(packing.seats)
    options = np.diff(flows.first_option)
    amount = np.concatenate((np.repeat(flows.passengers / options, options), packing.seats))
    point = _Point(amount, np.ones(len(amount)), np.zeros(rows), np.zeros(len(options)))
    way = _Point(*(np.zeros_like(values) for values in point))
    band, listed = np.zeros((2, rows), np.int32)
    scratch = _Scratch(
        np.zeros((rows, rows)), band, np.zeros(rows), np.zeros(rows), listed, np.zeros_like(amount)
    )
    missing = 1.0  # the share of the first point's infeasibility that is left
    tolerance = max(tolerance, DIGITS * flows.passengers.sum())
    for _ in range(MOST_STEPS):
        products = point.amount * point.margin
        if products.sum() < tolerance and missing * flows.passengers.sum() < tolerance:
            break
        _form_matrix(packing, point, scratch)
        _factorise(scratch.matrix, scratch.band)
        scratch.target[:] = -products
        primal, dual = _direction(packing, point, scratch, way)
        reached = ((point.amount + primal * way.amount) * (point.margin + dual * way.margin)).mean()
        scratch.target[:] += reached**3 / products.mean() ** 2 - way.amount * way.margin
        primal, dual = _direction(packing, point, scratch, way)
        for values, change, share in zip(point, way, (primal, dual, dual, dual)):
            values += share * change
        missing *= 1 - min(primal, dual)
    return point.amount[: len(packing.cost)], point.price


@lean
def _form_matrix(packing: Packing, point: _Point, scratch: _Scratch) -> None:
    """Each flow adds the covariance of its options' needs, weighted by amount / margin.

    Taking the mean off first, not its square afterwards, keeps the digits when one weight dwarfs the rest.
    """
    flows, matrix, mean, own = packing.flows, scratch.matrix, scratch.mean, scratch.own
    for row in range(len(matrix)):
        for column in range(scratch.band[row], row):
            matrix[row, column] = 0.0
        matrix[row, row] = point.amount[len(packing.cost) + row] / point.margin[len(packing.cost) + row]
        scratch.band[row] = row
    for flow in range(len(flows.passengers)):
        options = range(flows.first_option[flow], flows.first_option[flow + 1])
        rows = scratch.rows[: _mean_need(packing, point, flow, scratch)]
        for option in options:
            weight = point.amount[option] / point.margin[option]
            for row in flows.row[flows.first_row[option] : flows.first_row[option + 1]]:
                own[row] = packing.need[option]
            for index in range(len(rows)):
                row = rows[index]
                scaled = weight * (own[row] - mean[row])
                for column in rows[: index + 1]:
                    matrix[row, column] += scaled * (own[column] - mean[column])
            for row in rows:
                own[row] = 0.0
        for row in rows:
            mean[row], scratch.band[row] = 0.0, min(scratch.band[row], rows[0])


@lean
def _mean_need(packing: Packing, point: _Point, flow: int, scratch: _Scratch) -> int:
    """Fill in `mean`, and list the flow's rows in rising order; returns how many there are."""
    flows, total, count = packing.flows, 0.0, 0
    for option in range(flows.first_option[flow], flows.first_option[flow + 1]):
        total += point.amount[option] / point.margin[option]
    for option in range(flows.first_option[flow], flows.first_option[flow + 1]):
        for row in flows.row[flows.first_row[option] : flows.first_row[option + 1]]:
            if not scratch.mean[row]:
                place = count
                while place and scratch.rows[place - 1] > row:
                    scratch.rows[place] = scratch.rows[place - 1]
                    place -= 1
                scratch.rows[place], count = row, count + 1
            scratch.mean[row] += packing.need[option] * point.amount[option] / point.margin[option] / total
    return count


@summing
def _dot(some: Floats, others: Floats) -> float:
    total = 0.0
    for index in range(len(some)):
        total += some[index] * others[index]
    return total


@lean
def _factorise(matrix: Floats, band: Ints) -> None:
    """Cholesky's method, in place. A row that repeats others is given a pivot that takes it out."""
    for row in range(len(matrix)):
        for column in range(band[row], row + 1):
            first = max(band[row], band[column])
            left = matrix[row, column] - _dot(matrix[row, first:column], matrix[column, first:column])
            if column < row:
                matrix[row, column] = left / matrix[column, column]
            else:
                matrix[row, row] = np.sqrt(left) if left > 1e-15 * matrix[row, row] else 1e64


@lean
def _solve(matrix: Floats, band: Ints, values: Floats) -> None:
    for row in range(len(matrix)):
        values[row] = (values[row] - _dot(matrix[row, band[row] : row], values[band[row] : row])) / matrix[
            row, row
        ]
    for row in range(len(matrix) - 1, -1, -1):
        values[row] /= matrix[row, row]
        for column in range(band[row], row):
            values[column] -= matrix[row, column] * values[row]


@lean
def _direction(packing: Packing, point: _Point, scratch: _Scratch, way: _Point) -> tuple[float, float]:
    """Fill in Newton's direction, and return how far amounts and margins can go along it."""
    flows, options = packing.flows, len(packing.cost)
    for row in range(len(way.price)):
        way.price[row] = 0.0
    _respond(packing, point, scratch.target, way)
    for row in range(len(way.price)):
        way.price[row] = point.amount[options + row] + way.amount[options + row] - packing.seats[row]
    for option in range(options):
        for row in flows.row[flows.first_row[option] : flows.first_row[option + 1]]:
            way.price[row] += packing.need[option] * (point.amount[option] + way.amount[option])
    _solve(scratch.matrix, scratch.band, way.price)
    _respond(packing, point, scratch.target, way)
    return _longest(point.amount, way.amount), _longest(point.margin, way.margin)


@lean
def _respond(packing: Packing, point: _Point, target: Floats, way: _Point) -> None:
    """The rest of a direction, given its prices: every condition but the rows' seats is then met."""
    flows, options = packing.flows, len(packing.cost)
    for row in range(len(way.price)):
        way.margin[options + row] = point.price[row] + way.price[row] - point.margin[options + row]
    for flow in range(len(flows.passengers)):
        lacking, total = flows.passengers[flow], 0.0
        for option in range(flows.first_option[flow], flows.first_option[flow + 1]):
            price = 0.0
            for row in flows.row[flows.first_row[option] : flows.first_row[option + 1]]:
                price += point.price[row] + way.price[row]
            margin = packing.cost[option] + packing.need[option] * price - point.level[flow]
            way.margin[option] = margin - point.margin[option]
            amount = point.amount[option]
            lacking -= amount + (target[option] - amount * way.margin[option]) / point.margin[option]
            total += amount / point.margin[option]
        way.level[flow] = lacking / total
        for option in range(flows.first_option[flow], flows.first_option[flow + 1]):
            way.margin[option] -= way.level[flow]
    for index in range(len(target)):
        way.amount[index] = (target[index] - point.amount[index] * way.margin[index]) / point.margin[index]


@lean
def _longest(values: Floats, changes: Floats) -> float:
    """The share of the changes, up to all, that leaves every value just above 0."""
    steepest = 0.0
    for index in range(len(values)):
        steepest = max(steepest, -changes[index] / values[index])
    return 0.995 / max(steepest, 0.995)

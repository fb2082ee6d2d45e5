"""Every number that steers the blockage search, but for the moves' shares, which stand in `moves`.

Times are minutes. Prices are in *typical costs*: what cancelling one leg costs in the scenario at hand.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The neighbourhood, which is drawn afresh for each move.
    sweeps: int = 5  # of each search for a path
    noise: float = 0.7  # the most that is added to a trip's cost, in temperatures
    later: float = 0.33  # the chance that a move may lengthen the recovery period,
    later_by: float = 13.0  # and by how much on average
    running_on: float = 11.0  # how long after that period an added run may begin another hop
    margin: float = 18.0  # the least that a path may stray from the imbalances,
    more_margin: float = 24.0  # and the mean beyond that
    radius: float = 1.5  # the mean of the trips by which it may stray from their depots, beyond one
    local: float = 0.78  # the chance that added hops must touch an imbalance's depot,
    one_parity: float = 0.58  # and that they must leave at every second step
    no_empty: float = 0.33  # the chances that a move adds no empty runs, and no emergency services
    no_emergency: float = 0.1
    exchange: float = 0.34  # the chances that a path carries an exchange, and that it may couple
    coupling: float = 0.13
    lacking: float = 0.22  # what an exchange pays for a composition that is lacking for a minute
    borrowing: float = 1 / 16  # the chance that a move may borrow, and stray much further
    cutoff: float = 5.5  # a path that is longer ends the move
    knock_on: float = 0.82  # the chance that trains in a move's way are held, and not cancelled
    displacing: float = 5.0  # the mean of the delay that a held train accepts rather than displace another

    # The moves' own sizes.
    near: float = 8.5  # how close in time two trips at one depot are neighbours; running ones, half more
    ruined: float = 2.3  # about the mean of the neighbours that `ruin` takes out
    clearing: float = 13.0  # the most, beyond 3, for which `clear track` clears on either side

    # While a rule is broken.
    mending: float = 0.8  # the chances that a move mends,
    roaming: float = 0.3  # that it may borrow and stray,
    sidestep: float = 0.3  # and that a mend which leaves no more broken is kept at any cost
    cleared: float = 14.0  # the most before a violation from which a depot is cleared

    # Acceptance.
    overshoot: float = 0.7  # a move is given up once it is dearer than will be accepted by this,
    more_overshoot: float = 2.2  # and by this much more on average
    second_chance: float = 3.7  # a move that is too dear by no more than this is worked on further
    worsening: float = 0.6  # at first, what a quarter of the worsening moves stay below
    doubt: float = 1.6  # one that the surrogate finds too dear by no more than this is estimated all the same
    excess_price: float = 0.02  # at first, of a change beyond `max_changes` for a step;
    tightening: float = 1.004  # it is multiplied by this after a move that leaves such changes,
    easing: float = 0.994  # and by this after one that does not

    # A round: one long descent, then short ones. Heat and drift are in the usual worsening.
    moves: float = 35.0  # of the long descent, for each changed trip,
    holding_moves: float = 70.0  # and the same where legs can be held
    polish_from: int = 5  # rounds before this one have no short descents
    descent: float = 0.5  # the share of a later round that the long descent takes
    hot: float = 0.75
    cold: float = 0.025
    discount: float = 0.55  # the share of the passengers' cost that is let off at first,
    discount_until: float = 0.4  # which falls to none when it has cooled so far
    shakes: float = 4.5  # the mean number of moves, kept at almost any cost, with which it begins,
    shaking_heat: float = 20.0
    resequence: float = 0.2  # or the chance that it resequences a single track instead,
    resequencing_heat: float = 200.0
    resequencing_tries: int = 3
    own_way: float = 0.2  # once it has cooled so far it has left its start behind,
    graft_from: float = 0.4  # and from here on it copies from earlier rounds, and may undo its shakes' shunts
    donors: int = 8  # the most earlier rounds that it copies from
    first_excess_price: float = 0.001  # a descent that has a smooth plan in hand begins at this price,
    last_excess_price: float = 0.05  # and has reached this one
    smooth_by: float = 0.75  # when it has cooled so far
    short_moves: float = 6.0  # as above, for each short descent
    short_hot: float = 0.36
    short_shakes: float = 1.0
    drift: float = 1.0  # a descent goes on from where the last ended, if that is at most this much worse
    pruning_tries: int = 30  # the most sets of orders that the last plan is tried without
    finishing: float = 2.0  # the time kept for that and for the last judgement, in judgements
    crossing_moves: int = 60  # that make a child of two plans

    # Resequencing a single track, by annealing a relaxation in which stock may be lacking.
    span: float = 150.0  # the longest period that is resequenced,
    aftermath: float = 130.0  # and for how long after it the stock counts
    effort: float = 22.0  # steps for each trip that could cross,
    most_work: float = 4e6  # but only until its changes have visited so many loads and clashes
    relaxed_hot: float = 0.35  # in what a crossing is worth
    relaxed_cold: float = 0.04
    least_lacking: float = 0.002  # the range of prices for a unit that lacks for a minute
    most_lacking: float = 0.01
    following: float = 2.0  # changes under way that a late train is taken to cause further on, for each step
    leg_chance: float = 0.35  # that a step runs a leg, and not any trip;
    held_leg_chance: float = 0.7  # the same where legs can be held;
    like_before: float = 0.5  # that a leg which it puts back takes the composition that comes for it;
    removing: float = 0.3  # and that it first takes out a trip that runs

    # The first plan.
    recovery_guesses: tuple[int, int, int] = (30, 5, 70)  # how long after the trouble it may change trips
    greedy_work: int = 150_000  # arcs priced, after which it tries nothing more that it can do without
    mending_moves: int = 300

    # What the first plan shows.
    dear: float = 0.7  # a cost for each changed trip beyond which heat and patience grow with it,
    most_scale: float = 12.0  # up to this factor
    queueing: float = 8.0  # shares that `hold` gains for each held caught leg to a changed trip


def scaled(tuning: Tuning, dearness: float) -> Tuning:
    """The tuning for a scenario in which a changed trip costs so many typical costs.

    A metro's long, full legs are worth many times the typical cost, which counts few passengers.
    """
    scale = min(max(dearness / tuning.dear, 1.0), tuning.most_scale)
    return tuning._replace(
        hot=scale * tuning.hot,
        cutoff=scale * tuning.cutoff,
        more_overshoot=scale * tuning.more_overshoot,
        second_chance=scale * tuning.second_chance,
    )

"""Several searches on one scenario, each in a thread, that swap plans between rounds.

Kernels release the interpreter's lock, so threads use as many cores as processes would. Unlike processes
they start at once, and share the railway and the compiled kernels.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

from heur.search.budget import Budget
from heur.search.interface import Candidate, Search

GLANCE = 0.005  # seconds between the leader's looks at the best plans and at Ctrl-C

# Hands in where a round has led, and returns what the other searches have handed in since the last time.
Swap = Callable[[Candidate], list[Candidate]]


def alone(_: Candidate) -> list[Candidate]:
    return []


class Member(NamedTuple):
    search: Search
    budget: Budget


class Post:
    """Where members leave plans for each other.

    With `in_step`, each waits for the others' plans of the same round, so that timing changes nothing.
    """

    def __init__(self, members: int, in_step: bool) -> None:
        self._plans: list[list[Candidate]] = [[] for _ in range(members)]
        self._read = [[0] * members for _ in range(members)]
        self._working = set(range(members))
        self._in_step = in_step
        self._news = threading.Condition()

    def swap(self, member: int, plan: Candidate) -> list[Candidate]:
        with self._news:
            self._plans[member].append(plan)
            self._news.notify_all()
            rounds, read = len(self._plans[member]), self._read[member]
            if self._in_step:
                self._news.wait_for(lambda: all(len(self._plans[other]) >= rounds for other in self._working))
            found = []
            for other, plans in enumerate(self._plans):
                if other != member:
                    new = plans[read[other] : rounds if self._in_step else None]
                    read[other] += len(new)
                    found += new
            return found

    def leave(self, member: int) -> None:
        with self._news:
            self._working.discard(member)
            self._news.notify_all()


def work_together(
    budget: Budget,
    size: int,
    recruit: Callable[[int], tuple[Search, Candidate]],
    drive: Callable[[Search, Budget, Candidate, Swap], object],
) -> list[Member]:
    """Spend the budget with `size` searches, which `recruit` gives by number, each with its start.

    Each has all the time that is left, and a share of the moves. The member with the best plan comes first.
    """
    shares = budget.split(size)
    in_step = budget.iterations is not None
    post = Post(size, in_step)

    def work(number: int) -> Member | None:
        try:
            if number and shares[number].spent():
                return None
            search, start = recruit(number)
            drive(search, shares[number], shares[number].offer(start), partial(post.swap, number))
            return Member(search, shares[number])
        finally:
            post.leave(number)

    def gather() -> None:
        budget.moves = sum(share.moves for share in shares)
        for best in filter(None, (share.best for share in shares)):
            budget.offer(best)

    with ThreadPoolExecutor(size) as pool:
        tasks = [pool.submit(work, number) for number in range(size)]
        try:
            while wait(tasks, GLANCE).not_done and not budget.interrupted:
                gather()
                ended = [task.result() for task in tasks if task.done()]
                if not in_step and any(member and member.search.proven for member in ended):
                    break
        finally:
            for share in shares:
                share.interrupted = True
    gather()
    members = filter(None, (task.result() for task in tasks))
    return sorted(members, key=lambda m: (not m.search.proven, m.budget.best.score if m.budget.best else ()))

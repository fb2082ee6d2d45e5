"""The options of a search, and what is wrong with them. Nothing here loads the compiler."""

import math
from numbers import Integral, Real

from instances.errors import InputError, did_you_mean

METHODS = ("greedy", "tabu", "genetic")
MOST_JOBS = 256
USUAL_JOBS = 8  # the most that are taken unasked


def default_jobs(iterations: int | None) -> int:
    """The cores of the command and the desk: one under a limit on moves, so that a seed repeats anywhere."""
    return min(count_jobs(-1), USUAL_JOBS) if iterations is None else 1


def count_jobs(jobs: object) -> int:
    """How many cores `jobs` asks for."""
    if not isinstance(jobs, Integral) or not (jobs == -1 or 1 <= int(jobs) <= MOST_JOBS):
        raise InputError(
            f"jobs must be a whole number from 1 to {MOST_JOBS}, or -1 for all cores, not {jobs!r}"
        )
    if jobs == -1:
        from joblib import cpu_count

        return int(cpu_count())
    return int(jobs)


def refuse_bad_options(time_limit: object, iterations: object, seed: object, method: object = None) -> None:
    if method is not None and method not in METHODS:
        hint = did_you_mean(str(method), METHODS) or f"; choose one of {', '.join(METHODS)}"
        raise InputError(f"there is no method {method!r}{hint}")
    if time_limit is not None:
        refuse_bad_time_limit(time_limit)
    for name, number in (("iterations", 0 if iterations is None else iterations), ("seed", seed)):
        if not isinstance(number, Integral) or int(number) < 0:
            raise InputError(f"{name} must be a whole number from 0 up, not {number!r}")


def refuse_bad_time_limit(time_limit: object) -> None:
    if not (isinstance(time_limit, Real) and 0 < float(time_limit) < math.inf):
        raise InputError(f"the time limit must be a number of seconds above 0, not {time_limit!r}")

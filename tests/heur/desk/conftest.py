import datetime
import threading
from contextlib import ExitStack, contextmanager

import pytest

from scripts.driving import Client
from tests.heur.report import fork

FORM = {"defaults": {"max_delay": 5, "costs": {"order": 25}}, "example": {}}


@contextmanager
def running(railway, state, token="", feed_token="", names=(), source=None, **day):
    from heur.desk import app, clock, guard, serving

    access = guard.Access(token=token, feed_token=feed_token, names=names)
    plans = serving.open_plans(railway, state, clock.DeskClock(railway, **day))
    server = serving.server_of(app.create_app(plans, access, 0.05, FORM, source))
    with serving.bind(access, 0) as listener:
        listener.listen()
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield Client(listener.getsockname()[1])
        finally:
            server.should_exit = True
            thread.join()


class Wall:
    """The machine's clock, which stands at five in the morning until a test moves it."""

    def __init__(self):
        self.posix = datetime.datetime.fromisoformat("2026-05-06T05:00+02:00").timestamp()

    def __call__(self):
        return self.posix

    def wait(self, minutes):
        self.posix += 60 * minutes


@pytest.fixture
def wall():
    return Wall()


@pytest.fixture
def start(tmp_path, wall):
    """`start()` runs a real server in this process, on the forked line with its awkward names by default."""
    for module in ("fastapi", "uvicorn", "google.transit"):
        pytest.importorskip(module, reason="the desk's tests need the extra 'desk'")
    with ExitStack() as servers:
        yield lambda railway=None, **options: servers.enter_context(
            running(
                railway or fork.scenario().railway,
                tmp_path / "state",
                **{"posix": wall, "timezone": "Europe/Madrid"} | options,
            )
        )


@pytest.fixture
def desk(start):
    return start()

import pytest
from support import batch


def _document(events, *, platoon=None, duration=30, **keys):
    cars = {"count": 4, "spacing": 14, "lag": 0.3, "acceleration_limits": [-9, 2.5]}
    return {
        "duration": duration,
        "period": 0.1,
        "leader": {"speed": 20},
        "platoon": cars | (platoon or {}),
        "events": [{"type": kind, "time": time, **more} for kind, time, more in events],
        **keys,
    }


@pytest.fixture(scope="session")
def document():
    """Four cars with gaps of 10 m at 20 m/s, and events as (type, time, keys)."""
    return _document


@pytest.fixture(scope="session")
def drive():
    """Runs such a document. Only the loop with shields is compiled, so the tests compile once."""

    def run(events, **keys):
        return batch(_document(events, **keys), compiled=keys.get("shield") is not None)

    return run

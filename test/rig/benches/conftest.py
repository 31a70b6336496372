from contextlib import ExitStack

import pytest
from rig.benches.bench import Bench

from platoon_nodes.rig.ros.plan.discovery import claim_domain


@pytest.fixture
def bench(tmp_path, watcher):
    with ExitStack() as stack:
        # The run takes its own lock on the domain, so this one has another name.
        yield Bench(tmp_path, stack.enter_context(claim_domain("/test")), stack, watcher)

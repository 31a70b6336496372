"""Compiles each form of the batch loop that the tests use, once.

Left to themselves, the tests' workers would wait for each other, with a core idle, and some
test would find the notice of a compile in its output.
"""

from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

CARS = {"duration": 1, "platoon": {"count": 2, "acceleration_limits": [-9, 2.5]}}
LINKS = {"network": {"delay": 0.1}}
SHIELD = {"shield": {}}
ROAD = {"road": {"grade": {"path": "hilly_motorway.csv"}}, "leader": {"type": "road"}}
# A long run compiles its leader too, which here tells the shield behind it of its brakes.
LEADER = ROAD | {"duration": 800, "shield": {"beacon_age": 0.2}}
FORMS = [{}, SHIELD, LINKS, LEADER]

if __name__ == "__main__":
    for form in FORMS:  # in one process, they share the translation from Python
        simulate(load_scenario(CARS | form))

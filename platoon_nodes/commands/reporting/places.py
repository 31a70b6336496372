"""Which error tells how well a run's laws did their job."""

from platoon_nodes.onboard.control.laws import LAWS
from platoon_nodes.onboard.topology import LEADER
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.vehicle_schema import Controller

NO_PLACE = (
    "A law that never hears the leader keeps a gap and holds no place behind it, "
    "so its gap error is shown in place of its position error."
)


def holds_place(document: Document) -> bool:
    """Whether any follower's law hears the leader. A user's own law may."""
    blocks = [document["platoon"], *document["vehicles"].values()]
    controllers = [block.get("controller") for block in blocks if isinstance(block, dict)]
    laws = [own for own in controllers if isinstance(own, dict) and "type" in own]

    def may_hear(own: Controller) -> bool:
        law = LAWS.get(str(own["type"]))
        return not law or LEADER in (own.get("hears") or law.reads)

    return not laws or any(map(may_hear, laws))


def main_error(document: Document) -> str:
    """The trace's field that tells how well the laws did. `peak_` before it names its figure."""
    return "position_error" if holds_place(document) else "gap_error"

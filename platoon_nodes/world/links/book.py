"""The links between any two vehicles, for a run in which a link's sender can change."""

import json
from dataclasses import asdict, dataclass

import numpy as np

from platoon_nodes.core.columns import Columns, Pool
from platoon_nodes.core.settings import One
from platoon_nodes.onboard.estimate import Estimate, prediction_columns
from platoon_nodes.world.links.channel import Channel
from platoon_nodes.world.links.settings import LinkSettings, link_columns

_FLAGS = ("uses_rate", "uses_cuts", "uses_loss", "uses_jitter", "uses_spread")


def _with_tuples(model: LinkSettings[One]) -> LinkSettings[One]:
    """JSON has made lists of them."""
    return model | {"outages": tuple(model["outages"]), "trace": tuple(model["trace"])}


@dataclass
class LinkBook:
    """Vehicles' numbers are text here, as they are in JSON. Spans are start, end, ... in s."""

    common: LinkSettings[One]
    special: dict[str, dict[str, LinkSettings[One]]]  # by receiver and sender
    silent: dict[str, list[float]]
    deaf: dict[str, list[float]]

    def settings(self, sender: int, receiver: int) -> LinkSettings[One]:
        model = self.special.get(str(receiver), {}).get(str(sender), self.common)
        spans = *self.silent.get(str(sender), ()), *self.deaf.get(str(receiver), ())
        return {**model, "outages": (*model["outages"], *spans)}

    def to_json(self, receiver: int) -> str:
        """What one receiver needs of it."""
        own = {
            name: {key: x for key, x in getattr(self, name).items() if key == str(receiver)}
            for name in ("special", "deaf")
        }
        return json.dumps(asdict(LinkBook(self.common, silent=self.silent, **own)))

    @classmethod
    def from_json(cls, text: str) -> "LinkBook":
        book = cls(**json.loads(text))
        book.common = _with_tuples(book.common)
        for models in book.special.values():
            models |= {sender: _with_tuples(model) for sender, model in models.items()}
        return book


class Tuner:
    """Draws are keyed by sender and receiver, so a link is the same whenever it is tuned in."""

    def __init__(
        self, book: LinkBook, seed: int, period_ns: int, pool: Pool, is_paced: bool
    ) -> None:
        self.book, self._seed, self._period_ns, self._pool = book, seed, period_ns, pool
        self._is_paced = is_paced
        self._known: dict[tuple[int, int], tuple[Columns, Columns]] = {}

    def tune(self, link: Channel, heard: Estimate, slot: int, sender: int, receiver: int) -> None:
        if (sender, receiver) not in self._known:
            settings = self.book.settings(sender, receiver)
            columns = link_columns(
                settings, sender, receiver, self._seed, self._period_ns, self._pool
            )
            columns["uses_rate"] = bool(columns["uses_rate"]) and not self._is_paced
            del columns["period_ns"]
            self._known[sender, receiver] = (
                {name: np.asarray(x).item() for name, x in columns.items()},
                prediction_columns(settings["prediction"]),
            )
        columns, predictions = self._known[sender, receiver]
        link.uses_spread |= int(columns["delay_ns"] != link.delay_ns[slot])
        for name, value in columns.items():
            if name in _FLAGS:
                setattr(link, name, getattr(link, name) | value)
            else:
                column = getattr(link, name)
                column[slot] = type(column[slot])(value)
        for name, value in predictions.items():
            getattr(heard, name)[slot] = float(value)
        link.in_burst[slot] = link.is_skipped[slot] = 0
        link.max_age_ns[slot] = 0.0

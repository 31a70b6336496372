"""What a vehicle knows of a neighbour: its newest beacon, moved to the present.

A real car has this and no more. What becomes of a beacon on its way is in `world/links/`.
"""

from typing import Annotated, TypedDict

import numpy as np

from platoon_nodes.core.columns import CarriedFloats, Columns, Floats, Ints, shared
from platoon_nodes.core.keys import Default, Metres, Number, choice
from platoon_nodes.core.settings import Many
from platoon_nodes.onboard.spacing import Span

PREDICTIONS = ("speed", "acceleration", "none")
Prediction = Annotated[str, choice(*PREDICTIONS), Default(PREDICTIONS[0])]
# A node has these under each link's name. Its sender is at `start_position` until it is heard.
EstimateSettings = TypedDict(
    "EstimateSettings",
    {"prediction": Prediction | Many, "start_position": Annotated[Metres, Number(unit="m")] | Many},
)


class Estimate:
    """What each vehicle knows of the sender of one link."""

    is_used: int  # whether any of the vehicles reads it
    is_read: Ints  # 0 where the law's `hears` leaves this link out
    sender: Ints  # its number; negative for nobody
    predicts_speed: Floats
    predicts_acceleration: Floats

    # The newest usable beacon. Its time and flag are whole numbers.
    sent_ns: CarriedFloats
    sent_position: CarriedFloats
    sent_speed: CarriedFloats
    acceleration: CarriedFloats  # the sender's command
    measured_acceleration: CarriedFloats  # the change of its speed; kept only if a law reads it
    flag: CarriedFloats

    # That beacon, moved to the present.
    position: Floats
    speed: Floats
    age_ns: Floats


class FarEstimate(Estimate):
    """Of a vehicle that is neither next to this one nor its leader."""

    common_offset: int  # that of all who have this link, or else 0
    offset: Ints  # its place, counted from this one; 0 where there is none
    is_dropped: Ints  # by the safety logic, while its beacon from behind is stale
    span: Span  # the wanted distance between the two


@shared
def estimate(e: Estimate, count: int, now_ns: int) -> None:
    """Move each newest beacon forward by its age."""
    for i in range(1, count + 1):
        age_ns = now_ns - e.sent_ns[i]
        age = age_ns * 1e-9
        gained = e.predicts_acceleration[i] * e.acceleration[i] * age
        mean_speed = e.predicts_speed[i] * e.sent_speed[i] + 0.5 * gained
        e.position[i] = e.sent_position[i] + mean_speed * age
        e.speed[i] = e.sent_speed[i] + gained
        e.age_ns[i] = age_ns


def prediction_columns(prediction: str | np.ndarray) -> Columns:
    """The columns of an `Estimate` that say how a beacon is moved to the present."""
    return {
        "predicts_speed": prediction != "none",
        "predicts_acceleration": prediction == "acceleration",
    }


def estimate_columns(link: EstimateSettings[Many], start_speed: float) -> Columns:
    """The columns of one link's `Estimate` before anything has been heard."""
    return {
        **prediction_columns(link["prediction"]),
        "sent_position": link["start_position"],
        "sent_speed": start_speed,
    }

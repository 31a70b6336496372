"""What the adapter is told about its robot. `platoon robot --help` says what each means."""

from dataclasses import dataclass

DRIVE_TYPES = ("twist", "twist_stamped", "ackermann")
NO_DRIVE = "none"
STRAIGHT, DRIVEN = "straight", "driven"


@dataclass(frozen=True)
class RobotSettings:
    """The options of `platoon robot`."""

    vehicle: int
    alone: bool = False
    repeat: bool = False
    use_sim_time: bool = False
    drive: str = "/cmd_vel"
    drive_type: str = "twist"
    steering: str | None = None
    pose: str = "/odom"
    range: str | None = None
    range_offset: float = 0.0
    track: str = STRAIGHT
    start: float | None = None
    bumper: float = 0.0
    max_offset: float = 1.0
    max_speed: float = 2.0
    max_acceleration: float = 2.0
    max_deceleration: float = 4.0
    jerk_limit: float = 30.0
    stop_deceleration: float = 1.5
    timeout: float = 0.5

    @property
    def is_driven_by_hand(self) -> bool:
        return self.drive == NO_DRIVE

"""What a lone node's shield needs of its inputs, and remarks on where they fall short.

In a run, the world judges that and the summary says it. A node by itself has only its log.
"""

from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.shield.settings import late_steps
from platoon_nodes.rig.ros.parameters import VehicleSettings

_UNPROVED = "The shield's margin is not proved"


class Premises:
    """A check of a lone shield's inputs, in ns from the first odom. The node takes `remarks`."""

    def __init__(self, settings: VehicleSettings) -> None:
        self._period_ns = to_ns(settings["period"])
        self._timeout_ns = to_ns(settings["rig.timeout"])
        self._covered = int(late_steps(settings["shield.reaction_time"], self._period_ns))
        self._allowed_ns = self._covered * self._period_ns
        self._last_ns = 0
        self._is_uneven = self._is_blind = False
        self.remarks = [
            f"The shield keeps a gap of {settings['shield.margin']:g} m as long as the radar keeps "
            f"answering, odom comes every {self._period_ns / 1e9:g} s, and each command acts "
            f"within {self._allowed_ns / 1e9:g} s (shield.reaction_time)."
        ]

    def check(self, now_ns: int, radar_ns: int) -> None:
        """At each odom, with the time of the radar's newest reading; negative for none."""
        self._check_stamp(now_ns)
        self._check_radar(now_ns - max(radar_ns, 0))

    def _check_stamp(self, now_ns: int) -> None:
        """The shield counts in periods. A stamp between two uses one up, as a long wait does."""
        period_ns, wait_ns = self._period_ns, now_ns - self._last_ns
        is_news = not self._is_uneven and now_ns % period_ns != 0
        self._last_ns, self._is_uneven = now_ns, self._is_uneven or is_news
        used_ns = period_ns * self._is_uneven + max(wait_ns - period_ns, 0)
        if used_ns > self._covered * period_ns:
            self._covered = -(-used_ns // period_ns)  # so that only a worse case is said again
            uneven = ", with stamps that are not whole periods apart" if self._is_uneven else ""
            self.remarks.append(
                f"{_UNPROVED}: an odom came {wait_ns / 1e9:g} s after the last{uneven}. Set "
                f"shield.reaction_time to {used_ns / 1e9:g} s plus the time that a command takes "
                f"to act, or more; it allows for {self._allowed_ns / 1e9:g} s."
            )
        elif is_news and used_ns <= self._allowed_ns:
            self.remarks.append(
                "The odoms are not stamped whole periods apart, which uses up one period of "
                f"shield.reaction_time. That leaves {(self._allowed_ns - period_ns) / 1e9:g} s for "
                "a command to act, and for an odom that comes late."
            )

    def _check_radar(self, silence_ns: int) -> None:
        was_blind, self._is_blind = self._is_blind, silence_ns > self._timeout_ns
        if self._is_blind and not was_blind:
            self.remarks.append(
                f"{_UNPROVED}: the radar (`target`) has been silent for over "
                f"{self._timeout_ns / 1e9:g} s. Until it answers, the shield goes by the "
                "predecessor's beacon, which may be wrong."
            )
        elif was_blind and not self._is_blind:
            self.remarks.append("The radar answers again.")

"""Runs on nodes in lockstep: pace, start-up and memory."""

from statistics import median

from commands import watch


def measure() -> dict[str, str]:
    default = median(watch("default", every=0.5).pace for _ in range(3))
    packed = median(watch("default", "--processes", "1", every=0.5).pace for _ in range(3))
    hundreds = [watch("default", every=0.5, platoon__count=100) for _ in range(5)]
    hundred = sorted(hundreds, key=lambda run: run.pace)[2]
    brief = watch("default", platoon__count=100, duration=0.05)
    figures = {
        "The default scenario": f"{default:.1f}× real time",
        "The same with its vehicles in one process": f"{packed:.1f}× real time",
        "100 followers at 20 Hz": f"{hundred.pace:.2f}× real time, {max(hundred.megabytes):.0f} MB",
        "100 followers for one step, from command to exit": f"{brief.seconds:.1f} s",
    }
    for record in ("true", "false"):
        peaks = [
            max(watch("default", "--processes", "2", duration=seconds, record=record).megabytes)
            for seconds in (60, 600)
        ]
        figures[f"Memory, default scenario in two processes for 60 and 600 s, record: {record}"] = (
            f"{peaks[0]:.0f} and {peaks[1]:.0f} MB"
        )
    return figures

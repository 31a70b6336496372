"""A user's law with a memory, for mixtures.py."""


class Memory:
    total = 0.0


def spring(seen, state: Memory, stiffness=0.3):
    error = seen.predecessor.position - seen.position - seen.spacing
    state.total += seen.period * error
    pull = 0.2 * (seen.leader.speed - seen.speed) + 0.3 * seen.predecessor.acceleration
    return stiffness * (error + state.total / 20) + seen.relative_speed + pull

class Spring:
    def __init__(self, stiffness):
        self.stiffness = stiffness

    def command(self, seen):
        place = seen.leader.position - seen.distance_to_leader
        return self.stiffness * (place - seen.position) + seen.predecessor.speed - seen.speed


class Hill:
    def acceleration(self, command, speed, period):
        return command - 0.3

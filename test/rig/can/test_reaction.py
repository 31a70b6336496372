from platoon_nodes.rig.can.reaction import ReactionTimer


def test_it_runs_from_the_first_frame_of_the_stimulus_to_the_first_command_below():
    timer = ReactionTimer(start=5, below=-1)
    timer.sent(4.95, 0, now=100)
    timer.received(-2, now=100.5)
    timer.sent(5, 0, now=101)
    timer.sent(5.05, 0, now=101.05)
    timer.received(-1, now=101.125)
    assert timer.reaction_time is None
    timer.received(-1.1, now=101.25)
    timer.received(-3, now=102)
    assert timer.reaction_time == 0.25


def test_without_a_threshold_the_command_must_fall_from_where_it_was():
    timer = ReactionTimer(start=5)
    timer.sent(5, 0.5, now=1)
    timer.received(0.45, now=2)
    timer.received(0.35, now=3)
    assert timer.reaction_time == 2


def test_a_command_that_was_below_already_gives_no_time():
    timer = ReactionTimer(start=5, below=-1)
    timer.sent(5, -2, now=1)
    timer.received(-2, now=1.01)
    assert (timer.reaction_time, timer.is_void) == (None, True)

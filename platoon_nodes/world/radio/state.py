"""Everything that the world knows of the shared channel. Slots are those of the platoon."""

from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import FarParts, Floats, Ints
from platoon_nodes.world.radio.curves import FARTHEST_INTERFERER, Curves

MAX_FOLLOWERS = 1024  # one tile of the batch engine: load is not local to a tile
MAX_DENSITY = 5000  # senders a km
MOST_INTERFERERS = MAX_FOLLOWERS + 8 + round(2 * FARTHEST_INTERFERER * MAX_DENSITY / 1000)

NO_DCC, REACTIVE, ADAPTIVE = 0, 1, 2
DCC_KINDS = ("none", "reactive", "adaptive")


class Stations:
    """When each sender sends."""

    frames: Floats  # the length of its beacon, which is over 1 for a vehicle that relays
    due_ns: Ints  # of the next beacon, or of CAM's next check
    interval_ns: Ints  # between beacons, at present
    sends: Ints  # at this step

    # CAM: the last beacon, and for how many more the present interval is kept.
    last_ns: Ints
    last_position: Floats
    last_speed: Floats
    longest_ns: Ints
    repeats: Ints

    # Congestion control.
    wait_ns: Ints
    state: Ints
    last_busy: Floats  # at the survey before this one
    smoothed_busy: Floats
    duty: Floats


class Link:
    """The world's view of one link into each follower."""

    sender: Ints  # its slot; negative where there is none
    is_counted: Ints  # vehicle 1's link from the leader counts once, as that from its predecessor
    sent: Ints  # the receiver's counts, when they were last read
    delivered: Ints
    loss_run: Ints
    longest_loss_run: Ints
    total_distance: Floats  # over the beacons that were sent


class Relay:
    """Which vehicles pass the leader's beacons on, and the hops that are tried at this step."""

    reach: float
    loss: float
    relays: Ints
    key: Ints
    barred_start: Ints  # the vehicles that it takes nothing relayed from
    barred_end: Ints
    sending: Ints  # a list of the relayers that send at this step
    # Lists of hops: the relayer, the one to whom its beacon would be news, and the draw.
    relayer: Ints
    relayers_key: Ints
    hearer: Ints
    draw: Floats
    hopeful: Ints  # of the hops that might arrive on a silent channel
    # A list of those that are handed a beacon at this step, and that beacon. Others' time is 0.
    takers: Ints
    taken: int
    sent_ns: Floats
    position: Floats
    speed: Floats
    acceleration: Floats
    measured_acceleration: Floats
    newest_ns: Floats
    handed: Ints


class Line:
    """The vehicles on the road, from the front on. These columns are by place, and not by slot."""

    length: int
    tallest: float
    slot: Ints
    height: Floats
    place: Floats
    spacing: Floats  # from the one before it, when that was last found to have changed
    rate: Floats
    heard: Floats


class Air:
    """The settings and the state of the channel that all vehicles share."""

    count: int
    period_ns: int
    uses_radio: int
    uses_load: int  # the radio is a model, and not a measured table
    uses_blocking: int
    uses_cam: int
    uses_pacing: int  # receivers are told who sends when, and do not reckon it
    uses_relay: int
    uses_lies: int
    is_cv2x: int
    is_periodic: int
    dcc: int

    power: int  # a level
    reach: float  # m
    air_time: float  # s for which a frame fills the channel
    subchannels: float
    beacon_ns: int  # between beacons, or between CAM's checks
    survey_ns: int  # when the load is next worked out
    changed_ns: int  # when a sender was last found to have another rate, or another spacing
    control_ns: int  # when congestion control next acts
    surveys: int  # summed over the vehicles
    peak_busy: float  # without jammers

    # Other traffic. Its profile, like the lists below, is in the pool.
    traffic_start: int
    traffic_end: int
    traffic_interval_ns: int  # before congestion control
    nearby: float  # senders a metre among SUMO's vehicles, which come on top of that profile
    density: float  # senders a metre
    traffic_rate: float
    others: Stations  # slot 0 stands for them all
    jammers_start: int
    jammers_end: int
    table_start: int  # of a measured channel
    table_end: int

    line: Line
    rank: Ints  # its place in the line; negative while it is off the road
    place: Floats
    silent_start: Ints
    silent_end: Ints
    deaf_start: Ints
    deaf_end: Ints
    lies_start: Ints
    lies_end: Ints
    overlap_key: Ints
    reservation_key: Ints
    stations: Stations

    rate: Floats  # frames a second that it sends
    heard: Floats  # frames a second that it senses, its own too
    busy: Floats  # the share of the channel that those fill
    measured_busy: Floats  # with jammers
    total_busy: Floats
    reservation: Ints  # how many it has made, in mode 4
    reserved_until_ns: Ints

    predecessor: Link
    follower: Link
    leader: Link
    far: FarParts[Link]
    far_count: int
    relay: Relay


class Interferers(NamedTuple):
    """Room to list those of one link. In batch it is a record."""

    who: Ints  # a vehicle's number, or one beyond all of them for other traffic
    rate: Floats
    to_sender: Ints  # its distance, as the curves count it
    to_receiver: Ints
    # ITS-G5 looks these up for all of them first, so that the loop which uses them vectorises.
    sensed_by_sender: Floats
    sensed_by_receiver: Floats
    correlation: Floats
    harm: Floats
    spares: Floats  # this share of the link's frames


class Medium(NamedTuple):
    """The air, and the arrays that do not fit in columns."""

    air: Air
    curves: Curves
    interferers: Interferers
    memory: np.ndarray  # for each sender and receiver in turn, the last sum over their interferers
    by_distance: (
        np.ndarray
    )  # for each band of distance: beacons sent, delivered, and their total distance

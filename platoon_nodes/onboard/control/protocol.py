"""The nonlinear asymmetric protocol of Monteil, Russo and Shorten, Automatica 105 (2019)."""

from platoon_nodes.core.columns import shared
from platoon_nodes.onboard.control.tanh import tanh
from platoon_nodes.onboard.spacing import span_at
from platoon_nodes.onboard.state import Controllers


@shared
def asymmetric(v: Controllers, i: int, elapsed: float) -> float:
    """With g(x) = kp1·tanh(kp2·x):

    u = g(q[i-1] − q[i] − δ[i]) + kv·(v[i-1] − v[i])
      + ε·( g(q[i+1] − q[i] + δ[i+1]) + kv·(v[i+1] − v[i]) )
      + kp0·(q[0] − q[i] − δ[1] − … − δ[i]) + kv0·(v[0] − v[i])
    """
    position, speed, leader_speed = v.position[i], v.speed[i], v.leader.speed[i]
    c = v.constants
    kp1, kp2, kv, epsilon = c.kp1[i], c.kp2[i], c.kv[i], c.epsilon[i] * v.follower_weight[i]

    ahead = v.predecessor.position[i] - position - v.spacing[i]
    behind = v.follower.position[i] - position + span_at(v.to_follower, i, leader_speed)
    place = v.leader.position[i] - position - span_at(v.to_leader, i, leader_speed)

    damping = kv * (v.predecessor.speed[i] - speed + epsilon * (v.follower.speed[i] - speed))
    led = c.kp0[i] * place + c.kv0[i] * (leader_speed - speed)
    # The terms with tanh take longest, so they come last.
    linear = damping + led + c.feedforward[i] * v.leader.acceleration[i]
    return linear + kp1 * (tanh(kp2 * ahead) + epsilon * tanh(kp2 * behind))

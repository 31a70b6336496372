/**/controller:
  ros__parameters:
    index: 2
    to_leader.fixed: 28.0
    to_follower.fixed: 14.0
    length_ahead: 4.0
    period: 0.05
    start_speed: 24.0
    has_follower: true
    law: asymmetric
    spacing: 14.0
    min_acceleration: -9.0
    max_acceleration: 2.5
    safety.enabled: true
    epsilon: 0.5
    kp0: 0.6
    kv0: 1.03893
    kv: 0.148074
    kp1: 0.5
    kp2: 0.361152
    feedforward: false
    rig.timeout: 0.5
    rig.stop_deceleration: 3.0

# An ECU drives vehicle 2 over CAN while the leader slows down. Start the stand-in first:
# python examples/ecu.py --cable /tmp/platoon-can
version: 1
duration: 15
leader: {type: brake, speed: 20, start: 3, deceleration: 1, final_speed: 16}
platoon:
  count: 3
  acceleration_limits: [-9, 2.5]
safety: {guard_headway: 0.1}
shield: {margin: 1}
vehicles:
  2:
    external: controller
    can: {interface: slcan, channel: /tmp/platoon-can}
expect: {min_gap: 2, safe_stops: 0, reaction_time: 0.5}

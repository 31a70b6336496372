# An ECU on CAN gets late and lossy beacons, and for two seconds none. Start the stand-in first:
# python examples/ecu.py --cable /tmp/platoon-can
version: 1
duration: 20
leader: {type: sinusoid, speed: 20, amplitude: 1, frequency: 0.1}
platoon:
  count: 3
  acceleration_limits: [-9, 2.5]
safety: {guard_headway: 0.1}
shield: {margin: 1}
vehicles:
  2:
    external: controller
    can: {interface: slcan, channel: /tmp/platoon-can}
network:
  delay: 0.1
  loss: 0.1
  outages: [{vehicles: [2], start: 6, end: 8}]
expect: {min_gap: 2, safe_stops: 0}

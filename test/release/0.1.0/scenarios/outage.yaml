# The leader's radio fails for 20 s, and it brakes meanwhile. The followers fall back on radar,
# and close up afterwards. With --set safety=null they collide.
version: 1
duration: 120
leader: {type: brake, speed: 24, start: 15, deceleration: 3.5, final_speed: 10}
platoon: {spacing: 12, lag: 0.3, acceleration_limits: [-9, 2.5]}
network:
  outages: [{vehicles: [0], start: 10, end: 30}]
safety: {timeout: 0.5}
expect:
  min_gap: 1
  peak_position_error: {limit: 0.1, from: 100}

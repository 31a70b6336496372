# Six unequal trucks with air brakes and a real radar, on ITS-G5 at 80 km/h. Their shields use
# beacons and are idle in cruise. Then every radio fails, and the leader brakes fully. The figures
# of the hardware are illustrative.
version: 1
duration: 18
period: 0.02
leader: {type: constant, speed: 22.2, driven: true}
platoon:
  count: 5
  spacing: safe
  length: 16.5
  height: 4
  mass: 25000
  lag: 0.4
  dead_time: 0.05
  acceleration_limits: [-4.9, 1]
  brakes: {lag: 0.4, dead_time: 0.3, gain: [0.97, 1.03], capacity: [5.1, 6.9]}
  radar: {rate: 20, latency: 0.1, range: 200}
  noise: {gap: 0.07, relative_speed: 0.03, speed: 0.007}
  noise_bound: {gap: 0.2, relative_speed: 0.1, speed: 0.02}
  controller: {gains: trucks}
vehicles:
  1: {mass: 40000, lag: 0.5, brakes: {lag: 0.45, capacity: [5, 6]}}
  2: {mass: 15000, brakes: {lag: 0.35, dead_time: 0.26, capacity: [5.8, 7.2]}}
  3: {mass: 32000, lag: 0.45, brakes: {dead_time: 0.32, capacity: [5.1, 6.4]}}
  4: {mass: 18000, brakes: {lag: 0.38, dead_time: 0.28, capacity: [5.5, 7]}}
  5: {mass: 28000, length: 18.75, brakes: {gain: [0.96, 1.04]}}
network:
  rate: 25
  delay: 0.02
  radio: {type: its_g5, traffic: 10}
  outages: [{vehicles: all, start: 7.9}]
shield: {margin: 1, disturbance: 0.05, reaction_time: 0.05, beacon_age: 0.12}
events:
  - {type: brake, time: 8, vehicle: 0}
expect: {min_gap: 1}

# Six unequal trucks at 80 km/h, each just beyond its safe gap. The leader brakes fully a moment
# after every radio has failed. With --set shield=null they collide.
version: 1
duration: 25
period: 0.02
leader: {type: constant, speed: 22.2, driven: true}
platoon:
  count: 5
  length: 16.5
  mass: 25000
  lag: 0.4
  dead_time: 0.1
  drag: 3.6
  rolling_resistance: 0.006
  resistance_compensation: 1
  power: 350000
  acceleration_limits: [-6, 1]
  controller: {feedforward: true}
vehicles:
  1: {spacing: 37.5, mass: 40000, lag: 0.6, acceleration_limits: [-5, 1]}
  2: {spacing: 21.5, mass: 12000, lag: 0.3, acceleration_limits: [-7, 1]}
  3: {spacing: 45.5, mass: 40000, lag: 0.6, acceleration_limits: [-5, 1]}
  4: {spacing: 21.5, mass: 18000, lag: 0.35, acceleration_limits: [-6.5, 1]}
  5: {spacing: 34.5, mass: 30000, lag: 0.5, acceleration_limits: [-5.5, 1]}
network:
  rate: 10
  outages: [{vehicles: all, start: 9.9}]
shield: {margin: 1, disturbance: 0.1}
events:
  - {type: brake, time: 10, vehicle: 0}
expect: {min_gap: 1}

# Cars at 108 km/h, 5 m apart, on a poor radio. Car 3 brakes fully, with no warning from the leader.
# With --set shield=null those behind it collide.
version: 1
duration: 20
leader: {type: constant, speed: 30, driven: true}
platoon:
  spacing: 9
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
network: {rate: 10, loss: 0.2}
shield: {margin: 1}
events:
  - {type: brake, time: 5, vehicle: 3}
expect: {min_gap: 1}

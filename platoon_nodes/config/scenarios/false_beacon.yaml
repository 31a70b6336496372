# For 10 s the leader's beacons say that it is 25 m farther on than it is. Its followers believe them,
# and drive into it. With --set 'shield={}' they do not.
version: 1
duration: 50
leader: {speed: 24, driven: true}
platoon:
  spacing: 20
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
network:
  radio: {type: its_g5, traffic: 30}
  attacks: [{type: false_beacon, vehicle: 0, field: position, bias: 25, start: 10, end: 20}]

# The platoon drives past a jammer, and its leader brakes there. The followers do not hear of it,
# and collide. With --set 'shield={}' they do not, and with --set 'network.attacks=[]' neither.
version: 1
duration: 50
leader: {type: brake, speed: 24, start: 24, deceleration: 4, final_speed: 10, driven: true}
platoon:
  spacing: 20
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
network:
  radio: {type: its_g5, traffic: 30}
  attacks: [{type: jammer, position: 600, power: 30}]

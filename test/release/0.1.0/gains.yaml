# Written by `platoon design`.
version: 1
epsilon: 0.5
kp0: 1.0
kv0: 1.78624
kv: 0.145117
kp1: 0.5
kp2: 0.392205
alpha: 0.74
margin: 0.10000314067251581

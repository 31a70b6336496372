# A supplier's cruise control drives truck 2 over J1939, with the supplier's own DBC.
#   python examples/ecu.py --cable /tmp/platoon-can --j1939
#   platoon run examples/truck_j1939.yaml
version: 1
duration: 20
period: 0.05
leader: {type: brake, speed: 22, start: 5, deceleration: 1.5, final_speed: 16}
platoon:
  count: 3
  length: 16
  spacing: 40
  mass: 20000
  lag: 0.3
  acceleration_limits: [-6, 1]
  controller: {type: acc, headway: 1.2}
shield: {margin: 2}
vehicles:
  2:
    external: controller
    can:
      interface: slcan
      channel: /tmp/platoon-can
      dbc: truck_j1939.dbc
      drive_force: 20000
      signals:
        speed: CCVS1.WheelBasedVehicleSpeed
        gap: RadarTarget.Range
        relative_speed: {signal: RadarTarget.ClosingSpeed, negate: true}
        brake: {signal: XBR.ExternalAccelerationDemand, when: {ControlMode: [Addition, Maximum]}}
        torque: {signal: TSC1.RequestedTorque, when: {OverrideControlMode: Torque}}
      frames:
        CCVS1:
          values:
            ParkingBrakeSwitch: Released
            CruiseControlEnableSwitch: [[0, Disabled], [1, Enabled]]
        RadarTarget: {protection: j1939}
        XBR: {protection: j1939}
        TSC1: {protection: j1939}
expect: {min_gap: 10, reaction_time: 1.5}

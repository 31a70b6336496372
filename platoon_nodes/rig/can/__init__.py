"""The CAN gateway, through which an ECU drives a simulated vehicle.

`mapping` binds a scenario's `can` block to a DBC. `sender` and `receiver` turn values into frames
and back, and take the time as an argument. `bridge` runs them on an adapter, and `gateway`, the
only part that knows ROS, puts that in the place of a vehicle's control law.
"""

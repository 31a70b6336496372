<!-- lab.launch.py in XML: ros2 launch examples/lab.launch.xml -->
<launch>
  <arg name="more" default="" description="Further scenario overrides."/>
  <let name="here" value="$(dirname)"/>
  <group>
    <push-ros-namespace namespace="lab"/>
    <include file="$(find-pkg-share platoon_nodes)/launch/platoon.launch.py">
      <arg name="scenario" value="model_cars"/>
      <arg name="realtime" value="true"/>
      <arg name="set" value="vehicles.2.external=plant $(var more)"/>
    </include>
    <executable cmd="python3 $(var here)/robot.py --namespace lab" name="robot"/>
    <node pkg="platoon_nodes" exec="robot_node" name="adapter" output="screen">
      <param name="vehicle" value="2"/>
      <param name="track" value="$(var here)/circle.csv"/>
      <param name="bumper" value="0.3"/>
      <param name="steering" value="steering"/>
      <remap from="/cmd_vel" to="cmd_vel"/>
      <remap from="/odom" to="odom"/>
    </node>
  </group>
</launch>

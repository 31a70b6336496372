<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS 3's type lookup can crash a process that is asked for a type as it starts or ends.
     All types here are standard ones, which every node has.
     By default a process announces itself for half a second, and then every 3 s. One that starts
     a little later often waits for that, so the first announcements go on for 5 s. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="platoon" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <initialAnnouncements>
            <count>20</count>
            <period><sec>0</sec><nanosec>250000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>disabled</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>

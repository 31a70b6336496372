<?xml version="1.0" encoding="UTF-8"?>
<!-- Take messages by UDP alone. A sender that is killed or frozen while it writes to a
     shared-memory port leaves the port's owner deaf to every sender for a second.
     The announcements and the property are those of fastdds.xml. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="platoon_udp" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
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

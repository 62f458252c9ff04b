<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS on 127.0.0.1 alone. Shared memory stays off: a frozen process could hold its locks. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <transport_descriptors>
      <transport_descriptor>
        <transport_id>loopback</transport_id>
        <type>UDPv4</type>
        <!-- A dozen nodes that start at once overflow the usual 200 kB. The kernel may cap this. -->
        <receiveBufferSize>4194304</receiveBufferSize>
        <maxInitialPeersRange>40</maxInitialPeersRange>
        <interfaceWhiteList>
          <address>127.0.0.1</address>
        </interfaceWhiteList>
      </transport_descriptor>
    </transport_descriptors>
    <participant profile_name="myodrive" is_default_profile="true">
      <rtps>
        <useBuiltinTransports>false</useBuiltinTransports>
        <userTransports>
          <transport_id>loopback</transport_id>
        </userTransports>
        <!-- Otherwise a topic is matched only after one more exchange, which asks for its type. -->
        <propertiesPolicy>
          <properties>
            <property><name>fastdds.type_propagation</name><value>registration_only</value></property>
          </properties>
        </propertiesPolicy>
        <builtin>
          <discovery_config>
            <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
          </discovery_config>
          <!-- Naming a unicast locator keeps the multicast one from being opened. -->
          <metatrafficUnicastLocatorList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </metatrafficUnicastLocatorList>
          <initialPeersList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </initialPeersList>
        </builtin>
      </rtps>
    </participant>
  </profiles>
</dds>

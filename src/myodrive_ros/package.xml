<?xml version="1.0"?>
<package format="3">
  <name>myodrive_ros</name>
  <version>0.1.0</version>
  <description>Nodes, bags and the process list of a trial.</description>
  <maintainer email="maintainers@myodrive.invalid">The myodrive developers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>myodrive</exec_depend>
  <exec_depend>myodrive_devices</exec_depend>
  <exec_depend>myodrive_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rmw_fastrtps_cpp</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>

<?xml version="1.0"?>
<package format="3">
  <name>myodrive_app</name>
  <version>0.1.0</version>
  <description>The myodrive command, its browser console and its reports.</description>
  <maintainer email="maintainers@myodrive.invalid">The myodrive developers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>myodrive_ros</exec_depend>
  <exec_depend>myodrive</exec_depend>
  <exec_depend>myodrive_devices</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>python3-aiohttp</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-rich</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>

<?xml version="1.0"?>
<!-- A right forearm on a rest, palm down, for display only. x is towards the fingers, z up. -->
<robot name="forearm">
  <material name="body"><color rgba="0.82 0.84 0.86 1"/></material>
  <material name="frame"><color rgba="0.25 0.33 0.42 1"/></material>

  <link name="base_link">
    <visual><origin xyz="0.11 0 0.1"/><geometry><box size="0.24 0.12 0.2"/></geometry><material name="frame"/></visual>
  </link>
  <joint name="arm_elbow" type="fixed">
    <parent link="base_link"/><child link="forearm"/><origin xyz="0 0 0.235"/>
  </joint>
  <link name="forearm">
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.042"/></geometry><material name="body"/></visual>
    <visual><origin xyz="-0.03 0 0.095" rpy="0 -0.3 0"/><geometry><cylinder radius="0.04" length="0.2"/></geometry><material name="body"/></visual>
    <visual><origin xyz="0.125 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.034" length="0.25"/></geometry><material name="body"/></visual>
  </link>

  <!-- Extension is positive. -->
  <joint name="arm_wrist" type="revolute">
    <parent link="forearm"/><child link="hand"/><origin xyz="0.26 0 0"/><axis xyz="0 -1 0"/>
    <limit lower="-1.6" upper="1.6" effort="0" velocity="0"/>
  </joint>
  <link name="hand">
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.03"/></geometry><material name="body"/></visual>
    <visual><origin xyz="0.055 0 0"/><geometry><box size="0.09 0.08 0.028"/></geometry><material name="body"/></visual>
    <visual><origin xyz="0.06 0.045 -0.025" rpy="0 0.6 0.25"/><geometry><box size="0.075 0.02 0.02"/></geometry><material name="body"/></visual>
  </link>

  <!-- Not measured: they close as the wrist extends, by tenodesis. -->
  <joint name="arm_knuckles" type="revolute">
    <parent link="hand"/><child link="fingers"/><origin xyz="0.1 0 0"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="1.4" effort="0" velocity="0"/>
  </joint>
  <link name="fingers">
    <visual><origin xyz="0.022 0 0"/><geometry><box size="0.05 0.076 0.02"/></geometry><material name="body"/></visual>
  </link>
  <joint name="arm_fingers" type="revolute">
    <parent link="fingers"/><child link="fingertips"/><origin xyz="0.047 0 0"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="1.4" effort="0" velocity="0"/>
  </joint>
  <link name="fingertips">
    <visual><origin xyz="0.02 0 0"/><geometry><box size="0.045 0.074 0.017"/></geometry><material name="body"/></visual>
  </link>
</robot>

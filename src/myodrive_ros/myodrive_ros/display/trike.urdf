<?xml version="1.0"?>
<!-- A rider on a recumbent trike, for display only. x is forward, y left, z up. -->
<robot name="trike">
  <material name="body"><color rgba="0.82 0.84 0.86 1"/></material>
  <material name="frame"><color rgba="0.25 0.33 0.42 1"/></material>
  <material name="tyre"><color rgba="0.3 0.3 0.32 1"/></material>

  <link name="base_link">
    <visual><origin xyz="0.03 0 0.28" rpy="0 1.5708 0"/><geometry><cylinder radius="0.025" length="1.3"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.68 0 0.4"/><geometry><cylinder radius="0.02" length="0.26"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.25 0 0.25" rpy="1.5708 0 0"/><geometry><cylinder radius="0.02" length="0.8"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.25 0.42 0.25" rpy="1.5708 0 0"/><geometry><cylinder radius="0.25" length="0.04"/></geometry><material name="tyre"/></visual>
    <visual><origin xyz="0.25 -0.42 0.25" rpy="1.5708 0 0"/><geometry><cylinder radius="0.25" length="0.04"/></geometry><material name="tyre"/></visual>
    <visual><origin xyz="-0.72 0 0.28" rpy="1.5708 0 0"/><geometry><cylinder radius="0.28" length="0.04"/></geometry><material name="tyre"/></visual>
    <visual><origin xyz="-0.02 0 0.32"/><geometry><box size="0.26 0.38 0.03"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="-0.29 0 0.59" rpy="0 -0.55 0"/><geometry><box size="0.03 0.38 0.6"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="-0.17 0 0.65" rpy="0 -0.55 0"/><geometry><box size="0.18 0.34 0.56"/></geometry><material name="body"/></visual>
    <visual><origin xyz="-0.34 0 1.01"/><geometry><sphere radius="0.1"/></geometry><material name="body"/></visual>
  </link>

  <!-- At 0 the left pedal is at the top, and forward is positive. -->
  <joint name="rider_crank" type="continuous">
    <parent link="base_link"/><child link="crank_arms"/><origin xyz="0.68 0 0.52"/><axis xyz="0 1 0"/>
  </joint>
  <link name="crank_arms">
    <visual><origin xyz="0 -0.03 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.09" length="0.01"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.012" length="0.1"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 0.05 0.085"/><geometry><box size="0.025 0.012 0.19"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0 -0.05 -0.085"/><geometry><box size="0.025 0.012 0.19"/></geometry><material name="frame"/></visual>
  </link>

  <joint name="rider_pedal_left" type="fixed">
    <parent link="crank_arms"/><child link="pedal_left"/><origin xyz="0 0.11 0.17"/>
  </joint>
  <link name="pedal_left">
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.015" length="0.12"/></geometry><material name="tyre"/></visual>
  </link>
  <joint name="rider_hip_left" type="revolute">
    <parent link="base_link"/><child link="thigh_left"/><origin xyz="0 0.11 0.42"/><axis xyz="0 -1 0"/>
    <limit lower="-0.5" upper="1.6" effort="0" velocity="0"/>
  </joint>
  <link name="thigh_left">
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.085"/></geometry><material name="body"/></visual>
    <visual><origin xyz="0.225 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.065" length="0.45"/></geometry><material name="body"/></visual>
  </link>
  <joint name="rider_knee_left" type="revolute">
    <parent link="thigh_left"/><child link="shank_left"/><origin xyz="0.45 0 0"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="2.4" effort="0" velocity="0"/>
  </joint>
  <link name="shank_left">
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.065"/></geometry><material name="body"/></visual>
    <visual><origin xyz="0.21 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.045" length="0.42"/></geometry><material name="body"/></visual>
  </link>
  <joint name="rider_ankle_left" type="fixed">
    <parent link="shank_left"/><child link="foot_left"/><origin xyz="0.46 0 0"/>
  </joint>
  <link name="foot_left">
    <visual><origin xyz="-0.04 0 0.06"/><geometry><box size="0.05 0.09 0.24"/></geometry><material name="body"/></visual>
  </link>

  <joint name="rider_pedal_right" type="fixed">
    <parent link="crank_arms"/><child link="pedal_right"/><origin xyz="0 -0.11 -0.17"/>
  </joint>
  <link name="pedal_right">
    <visual><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.015" length="0.12"/></geometry><material name="tyre"/></visual>
  </link>
  <joint name="rider_hip_right" type="revolute">
    <parent link="base_link"/><child link="thigh_right"/><origin xyz="0 -0.11 0.42"/><axis xyz="0 -1 0"/>
    <limit lower="-0.5" upper="1.6" effort="0" velocity="0"/>
  </joint>
  <link name="thigh_right">
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.085"/></geometry><material name="body"/></visual>
    <visual><origin xyz="0.225 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.065" length="0.45"/></geometry><material name="body"/></visual>
  </link>
  <joint name="rider_knee_right" type="revolute">
    <parent link="thigh_right"/><child link="shank_right"/><origin xyz="0.45 0 0"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="2.4" effort="0" velocity="0"/>
  </joint>
  <link name="shank_right">
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.065"/></geometry><material name="body"/></visual>
    <visual><origin xyz="0.21 0 0" rpy="0 1.5708 0"/><geometry><cylinder radius="0.045" length="0.42"/></geometry><material name="body"/></visual>
  </link>
  <joint name="rider_ankle_right" type="fixed">
    <parent link="shank_right"/><child link="foot_right"/><origin xyz="0.46 0 0"/>
  </joint>
  <link name="foot_right">
    <visual><origin xyz="-0.04 0 0.06"/><geometry><box size="0.05 0.09 0.24"/></geometry><material name="body"/></visual>
  </link>
</robot>

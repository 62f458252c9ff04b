<root>
  <tabbed_widget name="Main Window" parent="main_window">
    <Tab tab_name="loop" containers="1">
      <Container>
        <DockSplitter orientation="-" count="4" sizes="0.250;0.250;0.250;0.250">
          <DockArea name="drive, µV">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/wrist_extensor/drive_uv" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="intensity">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/wrist_extensor/intensity" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="current, mA">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/wrist_extensor/current_ma" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="gate">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/trial/armed" color="#1f77b4" />
              <curve name="/plot/trial/fault" color="#9467bd" />
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <Tab tab_name="movement" containers="1">
      <Container>
        <DockSplitter orientation="-" count="4" sizes="0.250;0.250;0.250;0.250">
          <DockArea name="tracking">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/trial/target" color="#1f77b4" />
              <curve name="/plot/trial/actual" color="#9467bd" />
            </plot>
          </DockArea>
          <DockArea name="angle, deg">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/sensors/angle/data" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="force, N">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/sensors/force/data" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="grip, N">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/sensors/grip/data" color="#1f77b4" />
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <Tab tab_name="signal quality" containers="1">
      <Container>
        <DockSplitter orientation="-" count="3" sizes="0.333;0.333;0.333">
          <DockArea name="confidence">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/wrist_extensor/confidence" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="hum, µV">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/wrist_extensor/hum_uv" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="evoked, µV">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/wrist_extensor/evoked_uv" color="#1f77b4" />
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <currentTabIndex index="0" />
  </tabbed_widget>
  <use_relative_time_offset enabled="1" />
  <Plugins>
    <plugin ID="ROS2 Topic Subscriber">
      <use_header_stamp value="false" />
      <max_array_size value="100" />
      <selected_topics value="/plot/muscles/wrist_extensor;/plot/sensors/angle;/plot/sensors/force;/plot/sensors/grip;/plot/trial" />
    </plugin>
  </Plugins>
  <previouslyLoaded_Streamer name="ROS2 Topic Subscriber" />
</root>

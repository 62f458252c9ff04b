<root>
  <tabbed_widget name="Main Window" parent="main_window">
    <Tab tab_name="loop" containers="1">
      <Container>
        <DockSplitter orientation="-" count="4" sizes="0.250;0.250;0.250;0.250">
          <DockArea name="drive, µV">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/quadriceps_left/drive_uv" color="#1f77b4" />
              <curve name="/plot/muscles/hamstrings_left/drive_uv" color="#9467bd" />
              <curve name="/plot/muscles/quadriceps_right/drive_uv" color="#2ca02c" />
              <curve name="/plot/muscles/hamstrings_right/drive_uv" color="#e377c2" />
            </plot>
          </DockArea>
          <DockArea name="intensity">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/quadriceps_left/intensity" color="#1f77b4" />
              <curve name="/plot/muscles/hamstrings_left/intensity" color="#9467bd" />
              <curve name="/plot/muscles/quadriceps_right/intensity" color="#2ca02c" />
              <curve name="/plot/muscles/hamstrings_right/intensity" color="#e377c2" />
            </plot>
          </DockArea>
          <DockArea name="current, mA">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/quadriceps_left/current_ma" color="#1f77b4" />
              <curve name="/plot/muscles/hamstrings_left/current_ma" color="#9467bd" />
              <curve name="/plot/muscles/quadriceps_right/current_ma" color="#2ca02c" />
              <curve name="/plot/muscles/hamstrings_right/current_ma" color="#e377c2" />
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
        <DockSplitter orientation="-" count="3" sizes="0.333;0.333;0.333">
          <DockArea name="cadence, rpm">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/trial/cadence_rpm" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="crank angle, deg">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/trial/angle_deg" color="#1f77b4" />
            </plot>
          </DockArea>
          <DockArea name="power, W">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/trial/power_w" color="#1f77b4" />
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
              <curve name="/plot/muscles/quadriceps_left/confidence" color="#1f77b4" />
              <curve name="/plot/muscles/hamstrings_left/confidence" color="#9467bd" />
              <curve name="/plot/muscles/quadriceps_right/confidence" color="#2ca02c" />
              <curve name="/plot/muscles/hamstrings_right/confidence" color="#e377c2" />
            </plot>
          </DockArea>
          <DockArea name="hum, µV">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/quadriceps_left/hum_uv" color="#1f77b4" />
              <curve name="/plot/muscles/hamstrings_left/hum_uv" color="#9467bd" />
              <curve name="/plot/muscles/quadriceps_right/hum_uv" color="#2ca02c" />
              <curve name="/plot/muscles/hamstrings_right/hum_uv" color="#e377c2" />
            </plot>
          </DockArea>
          <DockArea name="evoked, µV">
            <plot style="Lines" mode="TimeSeries">
              <curve name="/plot/muscles/quadriceps_left/evoked_uv" color="#1f77b4" />
              <curve name="/plot/muscles/hamstrings_left/evoked_uv" color="#9467bd" />
              <curve name="/plot/muscles/quadriceps_right/evoked_uv" color="#2ca02c" />
              <curve name="/plot/muscles/hamstrings_right/evoked_uv" color="#e377c2" />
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
      <selected_topics value="/plot/muscles/hamstrings_left;/plot/muscles/hamstrings_right;/plot/muscles/quadriceps_left;/plot/muscles/quadriceps_right;/plot/trial" />
    </plugin>
  </Plugins>
  <previouslyLoaded_Streamer name="ROS2 Topic Subscriber" />
</root>

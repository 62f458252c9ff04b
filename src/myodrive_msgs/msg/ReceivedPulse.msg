# A pulse that the emulated stimulator decoded from its serial line.
std_msgs/Header header
Pulse pulse
float64 host_s  # arrival on the host's monotonic clock

string MODE_LEVEL="level"
string MODE_POWER="power"
string MODE_CADENCE="cadence"
string MODE_OFF="off"

std_msgs/Header header
uint64 trial_id
float64 level  # resistance, 0 to 9
float64 power_w
float64 cadence_rpm
string mode     # level, power, cadence, or off while the motor may not run
float64 target  # the level, W or rpm that is asked for; while off, the rpm that arming will give
string prompt   # what the operator has to do by hand; else empty
float64 angle_deg  # the trainer's own, from left top dead centre; NaN if it tells none
float64 angle_host_s  # when that was, on the host's monotonic clock
float64 read_host_s   # when this was read, on the same clock

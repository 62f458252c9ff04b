std_msgs/Header header
uint64 trial_id
float64 level  # resistance, 0 to 9
float64 power_w
float64 cadence_rpm

std_msgs/Header header
DaqTime clock
float64 angle_deg    # 0 is left top dead centre, forward is positive
float64 cadence_rpm
bool valid           # false while the angle is extrapolated and not measured
float64 reading_deg  # unfiltered, for the middle of the step; NaN if there is none

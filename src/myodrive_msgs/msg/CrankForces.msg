# Active forces: with the profile's passive ones taken away. NaN for a side without a sensor.
std_msgs/Header header
DaqTime clock
float64 angle_deg
float64 left_tangential_n  # forward is positive
float64 left_radial_n      # outward is positive
float64 right_tangential_n
float64 right_radial_n
float64 left_power_w       # this and the rest are of the last whole turn; NaN without one
float64 right_power_w
float64 symmetry           # (right - left) / (|right| + |left|) of the work: 0 is even

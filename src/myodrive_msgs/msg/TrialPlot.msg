# The trial, in plain scalars for plotting. NaN for what it does not have.
std_msgs/Header header
float64 time_s
bool armed
bool fault
float64 angle_deg
float64 cadence_rpm
float64 power_w
float64 symmetry
float64 target     # a share of the followed sensor's range
float64 actual     # that sensor, on the same scale
float64 torque_nm  # from the M-waves
float64 fatigue

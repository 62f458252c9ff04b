# What the control law asks for, one value per muscle.
std_msgs/Header header
DaqTime clock
string[] muscles
float64[] effort  # 0 at rest, 1 at the calibrated maximum
float64[] charge  # normalised: 0 is no pulse, 1 the profile's strongest
Alarm[] alarms
float64[] pulse_seen_s  # passed on from drive
float64 input_age_s  # how much older than the clock its oldest input is
float64[] assist  # the part of the demand that is left to a motor, from 0 to 1
bool whole_turn   # the muscles' ranges do not apply, since they are being measured

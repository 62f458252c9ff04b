# How far the operator has turned the stimulation down. Sent at the start, and at each change.
std_msgs/Header header
uint64 trial_id
float64 time_s    # of the change, on the DAQ's clock
string[] muscles
float64[] shares  # of each muscle's intensity: 0 is off, and 1 is as calibrated
float64 overall   # multiplies them all

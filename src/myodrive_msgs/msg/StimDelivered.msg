# A pulse that the device acknowledged.
std_msgs/Header header
uint64 trial_id
Pulse pulse          # as sent: after the rise limit and the device's steps
float64 due_s        # when it was asked for, on the DAQ clock
float64 input_age_s  # age of its oldest input when it left

# Pulses, sent ahead of their due times. One is sent every step, with or without pulses.
std_msgs/Header header
DaqTime clock     # the oldest input that went into this command
uint64 arming_id  # from stim/state; 0 while not armed
uint64 sequence
Pulse[] pulses
Alarm[] alarms
float64[] pulse_seen_s  # passed on from drive, in the setup's order of muscles

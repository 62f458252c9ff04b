# Trigger and blanking signals for one commanded volley, sent ahead. The gate may still withhold the
# pulses, so these are for amplifiers and recorders, and must never fire a stimulator.
std_msgs/Header header
DaqTime clock
float64 trigger_on_s
float64 trigger_off_s
float64 blanking_on_s
float64 blanking_off_s

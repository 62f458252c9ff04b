# Torque as read from a muscle's M-waves. One is sent for each pulse, and every 40 ms without pulses.
std_msgs/Header header
DaqTime clock
string muscle
float64 torque_nm  # NaN if the M-wave could not be measured
float64 fatigue    # share of the fresh muscle's torque that is lost, at the same pulse; NaN until known
float64 ptp_v
float64 spa_v_ms

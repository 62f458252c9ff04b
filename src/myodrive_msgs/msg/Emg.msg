# One block of EMG, referred to the skin, with the pulses that were measured in it.
std_msgs/Header header
DaqTime clock       # the end of the block
uint64 first_index
float64 rate_hz
string[] muscles
float32[] emg_v     # muscle after muscle
uint8[] pulse       # laid out as emg_v: 1 where a pulse begins
uint8[] clipped     # laid out as emg_v: 1 where the amplifier is at its rail

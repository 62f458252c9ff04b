# One block of EMG, referred to the skin, with the pulses that were measured in it.
std_msgs/Header header
DaqTime clock       # the end of the block
uint64 first_index
float64 rate_hz
string[] muscles
float32[] emg_v     # muscle after muscle
uint8[] pulse       # laid out as emg_v: 1 where a pulse begins
uint8[] clipped     # laid out as emg_v: 1 where the amplifier is at its rail
# For each 1 in `pulse`, in that order: the charge that was commanded for that muscle. It is 0 for
# another muscle's pulse, and NaN for one that nobody commanded. Empty if all would be NaN.
float64[] charges_uc

# One block from the converter.
std_msgs/Header header
DaqTime clock       # the end of the block
uint64 first_index  # a jump here is a gap
float64 rate_hz
string[] channels
float32[] values    # channel after channel, in the source's unit (volts from a DAQ)
# The pulses that were due within this block. The gate may have weakened or withheld them.
Pulse[] commanded

string DISARMED="disarmed"
string ARMED="armed"
string FAULT="fault"
string CAUSE_STOP="stop"
string CAUSE_RESET="reset"

std_msgs/Header header
uint64 trial_id
string state      # disarmed, armed or fault
uint64 arming_id  # new at every arming; 0 while not armed
string cause      # of the fault, as in Alarm; else one of the causes above, or empty
string detail
uint64 released   # pulses that passed the gate
uint64 dropped    # pulses that were late, stale or too close together
uint64 stops      # requests to stop, also those that came while disarmed
uint32 spasms     # faults with the cause spasm so far

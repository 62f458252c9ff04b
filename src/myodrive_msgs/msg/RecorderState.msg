# The recorder's heartbeat: the gate gives no pulse that would go unrecorded.
std_msgs/Header header
uint64 trial_id
uint64 messages

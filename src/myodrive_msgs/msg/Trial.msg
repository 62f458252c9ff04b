# Latched, so that a bag explains itself whichever recorder wrote it.
std_msgs/Header header
uint64 trial_id
uint32 format_version
bool simulated     # no real device took part
string setup_yaml  # every setting, with the profile
string[] versions  # name==version

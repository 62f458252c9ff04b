# Latched, so that a bag explains itself whichever recorder wrote it.
std_msgs/Header header
uint64 trial_id
uint32 format_version
bool simulated     # no real device took part
string setup_yaml  # every setting, with the profile; empty for an imported recording
string[] versions  # name==version
string imported_from  # the name of the lab file, if there was no trial
string imported_sync  # its sync channel, if any

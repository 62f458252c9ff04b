# The heartbeat of `myodrive run`: the gate gives no pulse while the stop key would go unheard.
std_msgs/Header header
uint64 trial_id

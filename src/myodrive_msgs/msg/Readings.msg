# The setup's sensors, each as its mean over one step, in its own unit.
std_msgs/Header header
DaqTime clock
string[] sensors
float64[] values

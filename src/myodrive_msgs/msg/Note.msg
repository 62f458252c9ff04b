# Something that the operator wrote down.
std_msgs/Header header
DaqTime clock
string text

# Effort in turns that were left unstimulated, against that in their stimulated neighbours.
std_msgs/Header header
DaqTime clock
uint32 turns           # left out so far; the figures are over the last 20
float64 agreement      # the mean over the muscles of 1 - error, from 0 to 1
string[] muscles
float64[] ratio        # stimulated over unstimulated
float64[] error        # RMS difference, over the unstimulated RMS
float64[] wander       # the error that the rider's own unevenness would give

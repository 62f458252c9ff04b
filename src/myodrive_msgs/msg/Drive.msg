# Voluntary drive and signal quality over the last 200 ms, one value per muscle.
std_msgs/Header header
DaqTime clock
string[] muscles
float64[] rms_v         # voluntary EMG
float64[] confidence    # 0 to 1; below 0.5 the value must not be used
float64[] evoked_rms_v  # the response to stimulation that was taken out
float64[] hum_rms_v
float64[] saturation    # share of samples at the rail, apart from the artefact's spike
float64[] pulse_seen_s  # when a pulse was last measured; -1 before the first
uint32 gaps             # breaks in the samples since the trial began
# The chosen method's own result, NaN where it cannot be trusted. For a method that measures
# something other than drive, such as coherence, rms_v comes from the default estimator.
float64[] value
string unit

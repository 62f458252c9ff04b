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
# something other than drive, such as coherence, rms_v comes from `adaptive`.
float64[] value
string unit
float64 mains_hz  # 50 or 60: as measured, or else as set
# The rest is empty outside a trial's loop.
float64[] emg_like            # 1 or 0; 0 also while a new signal is too young to judge
float64[] interference_rms_v  # above 0 when interference explains the drive
float64[] interference_hz     # its pitch; NaN for noise, and 0 for movement
float64[] noise_rms_v         # the floor of the spectrum, as an RMS up to 500 Hz; NaN under fast pulses
float64[] level_v             # the median size of the last 10 ms, responses included
# The samples of this step that were read as voluntary EMG, muscle after muscle, and NaN for the
# others. They come 80 ms late. Some of the published methods leave this empty.
float32[] cleaned_v

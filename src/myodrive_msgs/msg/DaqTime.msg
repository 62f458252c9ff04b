# A moment on the DAQ's sample clock. Stages pass it on unchanged, so the gate can tell an input's age.
uint64 trial_id
float64 time_s  # samples since the trial began, over the rate
float64 host_s  # the same moment on the monotonic clock of the DAQ's host

# One biphasic pulse.
uint8 channel       # stimulator output, from 1
float64 time_s      # on the DAQ clock
float64 current_ma
float64 width_us    # of one phase

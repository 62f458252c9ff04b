# What the protocol asks for now. One is sent every step of the loop.
string WAITING="waiting"
string RUNNING="running"
string DONE="done"
string ABANDONED="abandoned"
string STIMULATION_NONE="none"
string STIMULATION_LAW="law"
string STIMULATION_PRESET="preset"

std_msgs/Header header
DaqTime clock
string status       # waiting (to be armed), running, done or abandoned
uint32 index        # of the step, from 0, in the order of this trial
uint32 count
string name
string instruction
float64 elapsed_s   # above 0 while waiting, if the step is paused
float64 duration_s
string stimulation  # none, law or preset
string[] muscles
string[] chosen     # the muscles that the step is about
float64[] charge    # per muscle, under preset stimulation
float64 effort      # asked of the person, from 0 to 1; NaN if none is
bool isometric
string sensor       # the one to follow the target with; empty if there is no target
float64 target      # a share of that sensor's range in the profile
float64 margin
string awaited      # the operator's next mark; empty if there is none
string load_mode    # of the trainer: level, power or cadence; empty to leave it alone
float64 load
float64 cadence_rpm   # to be held by the rider or the law; 0 if none is
float64 metronome_hz  # 0 for none
bool feedback         # the participant is shown the estimator's value
float64 weight_kg     # on each pedal, in place of the rider; NaN while they ride
float64[] law_share   # per muscle, of the law's intensity: the envelope, and easing off on fatigue
bool whole_turn       # preset pulses ignore the muscles' ranges

"""The fault campaign: live trials, judged on the bytes that reach an emulated stimulator."""

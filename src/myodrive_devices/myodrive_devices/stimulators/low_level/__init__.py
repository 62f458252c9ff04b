"""The RehaMove3 (ScienceMode 3) and the P24 (ScienceMode 4), whose low-level modes agree."""

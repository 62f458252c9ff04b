"""The HASOMED RehaStim 2 in ScienceMode 2, and the MOTOmed behind it."""

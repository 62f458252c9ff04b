# A reason to stop. The gate latches it as a fault.
string cause   # a fixed word, such as spasm or crank_stalled
string detail  # what was measured, for the operator

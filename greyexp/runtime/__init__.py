"""Private: what running work needs from the process: progress counters, other cores and atomic files."""

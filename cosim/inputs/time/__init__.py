"""The third stage: from stamps as written to one rising time axis, cut to a window."""

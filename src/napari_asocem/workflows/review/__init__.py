"""A person's pass through a data set, without the window."""

"""Arrays in, arrays out: the detection methods and what they share."""

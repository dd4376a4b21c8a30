"""Learning from a person's corrections what to mask as well, and what to leave."""

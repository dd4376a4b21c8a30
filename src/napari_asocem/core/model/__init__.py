"""The paper's statistical model of a region, and the level set that fits it."""

"""The detection methods: the published one, and the default."""

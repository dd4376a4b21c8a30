"""The default method: contamination, particles and plain ice. docs/method.md explains it."""

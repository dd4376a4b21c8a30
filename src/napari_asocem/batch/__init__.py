"""Work on many files: finding and pairing them, running jobs, and reporting."""

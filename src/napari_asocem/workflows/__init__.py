"""What the commands do to many files: a folder or module for each verb."""

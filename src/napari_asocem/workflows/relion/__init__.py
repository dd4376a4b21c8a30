"""Running as a RELION External job."""

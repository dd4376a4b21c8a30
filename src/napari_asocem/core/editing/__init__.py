"""Changing a mask or an image after detection."""

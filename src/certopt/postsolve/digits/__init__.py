"""Closing a gap that doubles cannot, on the reference arithmetic."""

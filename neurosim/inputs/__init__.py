"""Reads what users bring: text in any common encoding, 0/1 arrays and graphs."""

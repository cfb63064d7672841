"""Enumeration by the number of units. It suits many rows and few units."""

"""Statistics on arrays of values over members."""

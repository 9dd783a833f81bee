"""Sets of members: loaded, derived from other sets, and written."""

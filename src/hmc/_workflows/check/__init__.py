"""Everything in a set that would break or mislead LHAPDF 6.5."""

"""One member's grid: its layout, its interpolation, and LHAPDF's conventions for it."""

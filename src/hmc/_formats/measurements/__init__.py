"""The files of measurements, of their matrices, and of tabulated theory."""

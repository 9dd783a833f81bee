"""The files that hmc reads and writes, and where it finds and puts them."""

"""The distribution of the draws R once new data are taken into account, and draws from it."""

"""Users' jobs, from their arguments to their result: one file for each."""

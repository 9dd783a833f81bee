"""Sets as users hold them: loaded, derived or lazily generated."""

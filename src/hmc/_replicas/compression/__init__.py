"""Fewer replicas that stand for many (Carrazza et al., arXiv:1504.06469)."""

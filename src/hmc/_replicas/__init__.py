"""The method of Hou et al., arXiv:1607.06066. Equation numbers in this folder are that paper's."""

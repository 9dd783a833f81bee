"""Ways of choosing the draws R (replicas, eigenvectors), which stand for the unit normal of Eq. (2)."""

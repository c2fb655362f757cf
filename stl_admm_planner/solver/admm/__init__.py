"""The paper's ADMM."""

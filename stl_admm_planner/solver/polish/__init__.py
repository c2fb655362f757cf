"""The interior-point method that makes a curve strictly feasible."""

"""Certifies a trajectory in continuous time, from the scenario and the curve alone."""

from stl_admm_planner.certificate.verdict import Certificate, certify

__all__ = ["Certificate", "certify"]

"""Certifies a trajectory in continuous time, from the scenario and the curve alone."""

from stl_admm_planner.certificate.map_clearance import warm_maps
from stl_admm_planner.certificate.verdict import Certificate, certify

__all__ = ["Certificate", "certify", "warm_maps"]

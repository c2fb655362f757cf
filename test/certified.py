"""Plans that must succeed, checked once more from outside."""

from dataclasses import replace

import pytest

from stl_admm_planner import Options, certify, plan


def planned(scenario, options=Options(), **changes):
    scenario = replace(scenario, **changes)
    result = plan(scenario, options)
    assert result.status == "success", result.message
    certificate = certify(scenario, result.trajectory)
    assert not certificate.faults
    assert result.spatial_robustness == pytest.approx(certificate.spatial, rel=1e-3, abs=1e-6)
    return result

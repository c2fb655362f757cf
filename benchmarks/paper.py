"""Figures that Pries et al. report, from another machine and under other limits and horizons."""

# Seconds, temporal robustness and spatial robustness. None is no solution in 1200 s.
Figures = tuple[float, float, float] | None

METHODS = ("ADMM", "GCS", "MIQP", "MILP")
REPORTED: dict[str, tuple[Figures, ...]] = {
    "stlcg": ((0.74, 3.11, 0.2), (11.78, 0, 0), (22.3, 4.1, 0.2), (0.34, 4.95, 0.2)),
    "puzzle": ((2.88, 12.96, 0.5), (0.48, 0, 0), None, None),
    "rover": ((5.99, 13.21, 0.7), (349.34, 0.01, 0), None, (100.08, 19.3, 0.7)),
    "either-or": ((1.42, 7.78, 0.55), (65.53, 0.29, 0.13), None, None),
    "deliver": ((7.54, 2.51, 0.5), (23.92, 1, 0.09), None, (29.29, 3.78, 0.5)),
}

"""How large input may be. Each limit is well above real use, and is listed in docs/scenarios.md."""

from stl_admm_planner.errors import InputError

MAX_TASK_LENGTH = 100_000  # characters
MAX_NESTING = 320  # three levels for each of 100 stops in order
MAX_TERMS = 100_000  # of a task in normal form
MAX_REGIONS = 10_000
MAX_CELLS = 200_000  # that obstacles and regions may add to a cover by cutting it
MAX_CELL_LITERALS = 200_000_000  # cells times the regions of a task
MAX_SHAPES = 100_000  # obstacles, free regions, or the regions of a saved cover
MAX_MOVING = 1000  # obstacles and regions
MAX_ROBOTS = 200
MAX_VERTICES = 250  # cutting free space round a polytope takes memory cubic in its faces
MAX_FACES = 2 * MAX_VERTICES  # so that any hull can be saved as A and b
MAX_SEGMENTS = 10_000  # asked of the planner
MAX_TRACK_SEGMENTS = 100_000
MAX_LOG_SAMPLES = 2_000_000
MAX_TRACK_DEGREE = 31
MAX_GRID_CELLS = 64_000_000
MAX_TRIANGLES = 5_000_000
MAX_POINTS = 20_000_000  # of a cloud or a mesh
MAX_VOXELS = 20_000_000  # cubes, or an OctoMap's nodes
MAX_YAML_BYTES = 4_000_000
MAX_JSON_BYTES = 32_000_000
MAX_MAP_BYTES = 512_000_000
MAX_ALIASED_VALUES = 100_000


def check_size(field: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(field, f"has {count:,} {things}, but the limit is {limit:,}")

"""The `stl-admm` command."""

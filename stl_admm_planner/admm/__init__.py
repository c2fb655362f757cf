"""The ADMM iteration and the polish that finishes it."""

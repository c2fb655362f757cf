"""Planning among things that move: a search in space and time, and planes that part them."""

"""Teams: who does what, when they meet, who gives way, and that all of it is right."""

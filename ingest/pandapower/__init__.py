"""pandapower networks, live or saved."""

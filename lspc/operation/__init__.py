"""How a given grid runs: its dispatch, its shift factors, and the power flow that checks both."""

"""PyPSA networks, live or saved."""

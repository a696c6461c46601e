"""Scripts that measure lspc. Run one as ``python -m benchmarks.NAME`` from the project root."""

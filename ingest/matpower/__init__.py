"""MATPOWER cases, with a small interpreter for the MATLAB that they are written in."""

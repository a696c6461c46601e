"""Time stamps: how they are spelled, what they stand for, and how long each lasts."""

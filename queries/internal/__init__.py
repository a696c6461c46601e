"""The statements that lspc itself runs, and the fragments that the library shares."""

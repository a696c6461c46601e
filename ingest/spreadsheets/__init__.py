"""Cells, sheets and headers as people save them, whatever table they hold."""

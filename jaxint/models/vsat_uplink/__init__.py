"""Interference from an MF-TDMA VSAT network (Vidal and Fortes, 2016)."""

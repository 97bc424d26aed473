"""Kernels on river networks: direction codes, accumulation, forests of links and their faults."""

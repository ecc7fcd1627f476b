"""Seeded random programs, solved by graverfold and judged by code that shares nothing with it.

python -m tests.campaign --count 100000 --seed 0
"""

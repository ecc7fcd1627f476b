"""Seeded programs, the runs that time them, and the report made from those runs."""

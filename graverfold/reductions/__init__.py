"""Exact rewritings of a program into a smaller or simpler one."""

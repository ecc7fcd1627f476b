# distutils: define_macros=COST_BITS=64
"""The column kernel on 64-bit costs."""

include "freuder.pxi"

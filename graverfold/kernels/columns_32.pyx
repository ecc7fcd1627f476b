# distutils: define_macros=COST_BITS=32
"""The column kernel on 32-bit costs."""

include "freuder.pxi"

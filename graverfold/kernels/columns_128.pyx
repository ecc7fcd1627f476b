# distutils: define_macros=COST_BITS=128
"""The column kernel on 128-bit costs."""

include "freuder.pxi"

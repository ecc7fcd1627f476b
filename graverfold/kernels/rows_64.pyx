# distutils: define_macros=COST_BITS=64
"""The row kernel on 64-bit costs."""

include "rows.pxi"

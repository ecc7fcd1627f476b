# distutils: define_macros=COST_BITS=128
"""The row kernel on 128-bit costs."""

include "rows.pxi"

# distutils: define_macros=COST_BITS=0
"""The column kernel on costs of any size."""

include "freuder.pxi"

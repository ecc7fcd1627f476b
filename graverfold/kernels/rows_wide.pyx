# distutils: define_macros=COST_BITS=0
"""The row kernel on costs of any size."""

include "rows.pxi"

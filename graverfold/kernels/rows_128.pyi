from graverfold.kernels.rows_64 import solve as solve

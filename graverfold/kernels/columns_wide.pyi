from graverfold.kernels.columns_64 import solve as solve

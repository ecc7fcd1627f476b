"""The shape of a matrix: graphs, separators, decompositions and block matrices."""

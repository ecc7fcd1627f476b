"""The objects of the paper that are not at the top level, for study and experiment."""

from graverfold.augmenting import (
    augment,
    basis_oracle,
    feasible_point,
    graver_best_oracle,
    integer_solutions,
    step_lengths,
)
from graverfold.graver.conformal import conformal_decomposition, is_conformal
from graverfold.graver.norm_formulas import (
    distinct_columns_bound,
    dual_treedepth_bound,
    graver_complexity,
    graver_norms,
    hadamard_bound,
    nfold_bound,
    steinitz_bound,
    structure_bound,
)
from graverfold.reductions.proximity import proximity_radius
from graverfold.structure.embeddings import Embedding, embed_multistage, embed_treefold
from graverfold.structure.graphs import dual_graph, incidence_graph, primal_graph
from graverfold.structure.hard import doubling_matrix, subset_sum_program
from graverfold.structure.treedepth import check_forest, incidence_forest
from graverfold.structure.treewidth import (
    TreeDecomposition,
    check_decomposition,
    incidence_decomposition,
    tree_decomposition,
)

__all__ = [
    "Embedding",
    "TreeDecomposition",
    "augment",
    "basis_oracle",
    "check_decomposition",
    "check_forest",
    "conformal_decomposition",
    "distinct_columns_bound",
    "doubling_matrix",
    "dual_graph",
    "dual_treedepth_bound",
    "embed_multistage",
    "embed_treefold",
    "feasible_point",
    "graver_best_oracle",
    "graver_complexity",
    "graver_norms",
    "hadamard_bound",
    "incidence_decomposition",
    "incidence_forest",
    "incidence_graph",
    "integer_solutions",
    "is_conformal",
    "nfold_bound",
    "primal_graph",
    "proximity_radius",
    "steinitz_bound",
    "step_lengths",
    "structure_bound",
    "subset_sum_program",
    "tree_decomposition",
]

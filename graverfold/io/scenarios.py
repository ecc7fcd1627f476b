"""The scenario tree of a stoch file, stage by stage, measured before it is built."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from graverfold.integers import Index
from graverfold.io import vectors
from graverfold.io.stoch import StochFile
from graverfold.io.text import broken
from graverfold.rationals import Rationals

MOST_SCENARIOS = 1_000_000
MOST_NUMBERS = 20_000_000


@dataclass(frozen=True)
class Stage:
    """The nodes of one stage. `changes[node, k]` sets the stage's k-th cell; -1 keeps the core."""

    parents: Index
    weights: Rationals
    labels: list[str]
    changes: Index


def scenario_tree(stoch: StochFile, sizes: list[int]) -> list[Stage]:
    """`sizes` counts the rows, columns and entries of one node of each stage."""
    return _from_scenarios(stoch, sizes) if stoch.is_tree else _from_blocks(stoch, sizes)


def _check_size(stoch: StochFile, nodes: list[int], sizes: list[int]) -> None:
    if max(nodes) > MOST_SCENARIOS:
        cause = f"there are more than the limit of {MOST_SCENARIOS:,} scenarios"
        raise broken(stoch.source.path, None, cause)
    total = sum(count * max(size, 1) for count, size in zip(nodes, sizes, strict=True))
    if total > MOST_NUMBERS:
        cause = (
            f"the scenarios need more than the limit of {MOST_NUMBERS:,} rows, columns and entries"
        )
        raise broken(stoch.source.path, None, cause)


def _ranks(groups: Index) -> Index:
    """Each item's place among those of its group."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _from_scenarios(stoch: StochFile, sizes: list[int]) -> list[Stage]:
    """A scenario shares its parent's nodes before its period, and then inherits its numbers."""
    source, outcomes = stoch.source, stoch.outcomes
    count = len(outcomes.names)  # also the number of the core, which is the parent ROOT
    if count == 0:
        source.fail(0, "the file has no scenario")
    _check_size(stoch, [count], [1])
    _check_size(stoch, [count], [len(sizes)])
    table, firsts = source.numbering(outcomes.names)
    source.reject(np.setdiff1d(outcomes.names, firsts), "scenario {} is declared twice")
    parents = table[source.words[outcomes.parents]]
    root = source.tokens.classify({"root": 1, "'root'": 1})[source.words[outcomes.parents]] > 0
    earlier = (parents >= 0) & (parents < np.arange(count))
    source.reject(outcomes.parents[~root & ~earlier], "{} is not ROOT or an earlier scenario")
    parents = np.append(np.where(earlier, parents, count), count)
    branches = np.append(stoch.stages_of(outcomes.periods), 0)
    stoch.check_totals(np.zeros(count, np.int64), np.array([0]))
    owners = [np.full(count + 1, 0 if branches[0] == 0 else count)]  # the first stage is one node
    for stage in range(1, len(sizes)):
        owner = np.where(branches <= stage, np.arange(count + 1), parents)
        while (owner[owner] != owner).any():
            owner = owner[owner]
        owners.append(owner)
    _check_size(stoch, [len(np.unique(owner[:-1])) for owner in owners], sizes)
    labels, slots = [*source.spell(firsts), "ROOT"], _ranks(stoch.stage)
    values = vectors.joined(stoch.values, stoch.cells.values)
    stages, above = [], np.zeros(count + 1, np.int64)
    for stage, owner in enumerate(owners):
        nodes, node = np.unique(owner, return_inverse=True)
        changes = np.full((len(nodes), np.count_nonzero(stoch.stage == stage)), -1)
        here = np.flatnonzero(stoch.stage[stoch.cell] == stage)
        scenario, slot = stoch.outcome[here], slots[stoch.cell[here]]
        own = owner[scenario] == scenario
        changes[node[scenario[own]], slot[own]] = here[own]
        for child in nodes[parents[nodes] != count].tolist():
            row = changes[node[child]]
            row[row < 0] = changes[node[parents[child]]][row < 0]
        held = changes[node[scenario], slot]
        held = np.where(held < 0, len(stoch.values) + stoch.cell[here], held)
        differs = ~vectors.equal(values.take(held), values.take(here))
        early = "{} changes a number from before the period in which its scenario branches"
        source.reject(stoch.positions[here[differs & ~own]], early)
        source.reject(stoch.positions[here[differs]], "{} is not the only value of its number")
        used = int(node[:-1].max()) + 1  # the core's own node is last, and may have no scenario
        weights = vectors.totals(node[:-1], stoch.probabilities, used)
        names = [labels[k] for k in nodes[:used].tolist()]
        weights = weights if stage else vectors.filled(1, 1)
        stages.append(Stage(above[nodes[:used]], weights, names, changes[:used]))
        above = node
    return stages


def _blocks(stoch: StochFile) -> tuple[Index, Index, Index]:
    """The block of each outcome, and the first outcome and the stage of each block.

    An INDEP number is a block of its own.
    """
    source, outcomes, cells = stoch.source, stoch.outcomes, len(stoch.stage)
    keys = np.where(outcomes.names >= 0, cells + source.words[outcomes.names], -1)
    alone = outcomes.names[stoch.outcome] < 0
    np.maximum.at(keys, stoch.outcome[alone], stoch.cell[alone])
    source.reject(outcomes.probabilities[keys < 0], "this line changes a row that is ignored")
    _, firsts, block = np.unique(keys, return_index=True, return_inverse=True)
    firsts, block = np.unique(firsts[block], return_inverse=True)  # in the order of the file
    stage = np.zeros(len(keys), np.int64)
    stage[stoch.outcome] = stoch.stage[stoch.cell]
    stage[outcomes.periods >= 0] = stoch.stages_of(outcomes.periods[outcomes.periods >= 0])
    at = outcomes.probabilities
    source.reject(at[stage != stage[firsts][block]], "this outcome's period differs from the first")
    source.reject(at[(stage == 0) & (_ranks(block) > 0)], "the first period cannot be random")
    late = stage[stoch.outcome] > stoch.stage[stoch.cell]
    source.reject(stoch.positions[late], "{} changes a number from before its block's period")
    holder = np.zeros(cells, np.int64)
    holder[stoch.cell[::-1]] = block[stoch.outcome[::-1]]
    shared = holder[stoch.cell] != block[stoch.outcome]
    source.reject(stoch.positions[shared], "{} changes a number that another block changes too")
    stoch.check_totals(block, firsts)
    return block, firsts, stage[firsts]


def _from_blocks(stoch: StochFile, sizes: list[int]) -> list[Stage]:
    """A node is a choice of one outcome for each block of its own and the earlier stages."""
    block, firsts, known = _blocks(stoch)
    counts, ranks = np.bincount(block, minlength=len(firsts)), _ranks(block)
    branching = [np.flatnonzero((known == stage) & (counts > 1)) for stage in range(len(sizes))]
    nodes, product = [], 1
    for blocks in branching:
        for count in counts[blocks].tolist():
            product *= count
            _check_size(stoch, [product], [1])
        nodes.append(product)
    _check_size(stoch, nodes, sizes)
    slots, changed_by = _ranks(stoch.stage), block[stoch.outcome]
    choices: dict[int, Index] = {}  # for each block so far, the outcome's rank in each node
    stages, weights = [], vectors.filled(1, 1)
    for stage, size in enumerate(nodes):
        step = size // len(weights)
        parents = np.arange(size) // step
        weights, choices = weights.take(parents), {b: at[parents] for b, at in choices.items()}
        for b in branching[stage].tolist():
            step //= counts[b]
            choices[b] = np.arange(size) // step % counts[b]
            weights = vectors.multiply(
                weights, stoch.probabilities.take(block == b).take(choices[b])
            )
        here = stoch.stage[stoch.cell] == stage
        changes = np.full((size, np.count_nonzero(stoch.stage == stage)), -1)
        basic = np.flatnonzero(here & (ranks[stoch.outcome] == 0))  # later outcomes amend the first
        changes[:, slots[stoch.cell[basic]]] = basic
        for b, choice in choices.items():
            own = np.flatnonzero(here & (changed_by == b))
            cells, column = np.unique(slots[stoch.cell[own]], return_inverse=True)
            table = np.tile(changes[0, cells], (counts[b], 1))
            table[ranks[stoch.outcome[own]], column] = own
            changes[:, cells] = table[choice]
        stages.append(Stage(parents, weights, [str(k + 1) for k in range(size)], changes))
    return stages

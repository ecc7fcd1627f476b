"""Decide whether a connected graph has an elimination tree of a given depth k.

The search is bottom-up, after Trimble's: round h lists each connected set of vertices that can be a
subtree of height h. The set's border, its neighbours outside it, are all ancestors, so there are at
most k - h of them. A set of round h is a root joined to earlier sets that do not touch each other,
one at least from round h - 1. Time and memory are exponential in k.

Vertex v dominates w if it has all of w's other neighbours and comes later by (degree, number). Some
best tree has no vertex above one that dominates it, since swapping the two keeps a tree valid.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.words cimport mix

import numpy as np


cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t word)

ctypedef uint64_t Word  # a set of vertices is `words` of these in a row

cdef enum:
    LEAF = 8  # sets in a leaf of the index


cdef inline int64_t bit_count(Word word) noexcept nogil:
    word -= word >> 1 & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + (word >> 2 & 0x3333333333333333ULL)
    return ((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56


cdef inline Word bit(int64_t vertex, int64_t word) noexcept nogil:
    """That word of the set that holds only `vertex`."""
    return <Word>(vertex >> 6 == word) << (vertex & 63)


@cython.final
cdef class Search:
    cdef Budget budget
    cdef int64_t count, words, work
    cdef int64_t above  # how many ancestors a set of this round may have
    cdef int64_t found  # a set that the other vertices can be stacked on, or -1
    cdef vector[Word] neighbours, dominators, dominated
    cdef vector[Word] sets  # members, then border
    cdef vector[int32_t] root, table, children
    cdef vector[int64_t] first_child
    cdef vector[pair[Word, int32_t]] pool  # the sets that may be children, by their borders
    cdef vector[Word] index  # a binary tree on the pool: common members, common border, any border
    cdef vector[Word] frames  # per child chosen so far: all members, their border, possible roots
    cdef vector[Word] scratch
    cdef vector[int32_t] chosen, candidates

    cdef int read(self, const int64_t[::1] indptr, const int64_t[::1] indices) except -1 nogil:
        cdef int64_t words = self.words, v, w, k
        cdef Word private
        self.neighbours.resize(self.count * words)
        self.dominators.resize(self.count * words)
        self.dominated.resize(self.count * words)
        for v in range(self.count):
            for k in range(indptr[v], indptr[v + 1]):
                self.neighbours[v * words + (indices[k] >> 6)] |= <Word>1 << (indices[k] & 63)
        for v in range(self.count):
            tick(self.budget, &self.work, self.count * words)
            for w in range(self.count):
                if indptr[v + 1] - indptr[v] + (v > w) <= indptr[w + 1] - indptr[w]:
                    continue
                for k in range(words):
                    private = self.neighbours[w * words + k] & ~self.neighbours[v * words + k]
                    if private & ~bit(v, k):
                        break
                else:
                    self.dominated[v * words + (w >> 6)] |= <Word>1 << (w & 63)
                    self.dominators[w * words + (v >> 6)] |= <Word>1 << (v & 63)
        return 0

    cdef inline Word *set_at(self, int64_t number) noexcept nogil:
        return self.sets.data() + 2 * self.words * number

    cdef int64_t slot_of(self, const Word *members) noexcept nogil:
        """Where the table holds this set, or the empty place where it would."""
        cdef Word slot = 0
        cdef int64_t k
        for k in range(self.words):
            slot = mix(mix(slot ^ members[k]))
        while True:
            slot &= self.table.size() - 1
            if self.table[slot] < 0:
                return slot
            for k in range(self.words):
                if self.set_at(self.table[slot])[k] != members[k]:
                    break
            else:
                return slot
            slot += 1

    cdef int grow_table(self) except -1 nogil:
        cdef int64_t number, size = 2 * self.table.size()
        # A set's number must fit 32 bits: a larger table counts as more than any memory.
        self.budget.reserve_bytes(size * (16.0 * self.words + 24) if size < 1LL << 32 else 1e30)
        self.table.assign(size, -1)
        for number in range(<int64_t>self.root.size()):
            self.table[self.slot_of(self.set_at(number))] = number
            tick(self.budget, &self.work, 10)
        return 0

    cdef inline bint can_be_root(self, int64_t vertex, const Word *frame,
                                 const Word *reach) noexcept nogil:
        """Whether `vertex` can top the children in `frame` and others drawn from `reach`."""
        cdef int64_t k, ancestors = 0, row = vertex * self.words
        cdef Word border
        for k in range(self.words):
            border = self.neighbours[row + k] & ~frame[k] & ~reach[k] | frame[self.words + k]
            if border & self.dominated[row + k] or frame[k] & self.dominators[row + k]:
                return False
            ancestors += bit_count(border & ~bit(vertex, k))
        return ancestors <= self.above

    cdef int record(self, int64_t vertex, const Word *frame) except -1 nogil:
        """Keep the set of `vertex` and the chosen children, if it is new."""
        cdef int64_t k, slot, size = 0, words = self.words
        cdef int32_t child
        cdef Word *joined = self.scratch.data() + 2 * words
        for k in range(words):
            joined[k] = frame[k] | bit(vertex, k)
            joined[words + k] = frame[words + k] | self.neighbours[vertex * words + k]
            joined[words + k] &= ~joined[k]
            size += bit_count(joined[k])
        slot = self.slot_of(joined)
        if self.table[slot] >= 0:
            return 0
        if self.count - size <= self.above:
            self.found = self.root.size()
        self.table[slot] = self.root.size()
        self.root.push_back(vertex)
        for k in range(2 * words):
            self.sets.push_back(joined[k])
        for child in self.chosen:
            self.children.push_back(child)
        self.first_child.push_back(self.children.size())
        if 2 * self.root.size() >= self.table.size():
            self.grow_table()
        return 0

    cdef inline bint fits(self, const Word *frame, const Word *members, const Word *border,
                          const Word *any_border) noexcept nogil:
        """Whether a set can be a sibling of those in `frame`."""
        cdef int64_t k, ancestors = 0, words = self.words
        cdef Word shared_roots = 0
        for k in range(words):
            if members[k] & (frame[k] | frame[words + k]):
                return False
            shared_roots |= any_border[k] & frame[2 * words + k]
            ancestors += bit_count(border[k] | frame[words + k])
        return shared_roots != 0 and ancestors <= self.above + 1

    cdef inline int consider(self, const Word *frame, int32_t number) except -1 nogil:
        cdef const Word *members = self.set_at(number)
        if self.fits(frame, members, members + self.words, members + self.words):
            self.candidates.push_back(number)
        return 0

    cdef Word *choose(self, const Word *frame, int32_t number) except NULL nogil:
        """Add a child, and return the frame that results."""
        cdef int64_t k, words = self.words
        cdef const Word *members = self.set_at(number)
        self.chosen.push_back(number)
        cdef Word *following = self.frames.data() + 3 * words * self.chosen.size()
        for k in range(words):
            following[k] = frame[k] | members[k]
            following[words + k] = frame[words + k] | members[words + k]
            following[2 * words + k] = frame[2 * words + k] & members[words + k]
        return following

    cdef bint keep_roots(self, Word *frame, int64_t start, int64_t stop) noexcept nogil:
        """Drop the roots that no choice among these candidates can save. Is any left?"""
        cdef int64_t i, k, words = self.words
        cdef Word *reach = self.scratch.data() + words
        cdef Word roots, left = 0
        for k in range(words):
            reach[k] = 0
            for i in range(start, stop):
                reach[k] |= self.set_at(self.candidates[i])[k]
        for k in range(words):
            roots = frame[2 * words + k]
            while roots:
                if not self.can_be_root(64 * k + lowest_bit(roots), frame, reach):
                    frame[2 * words + k] &= ~(roots & -roots)
                roots &= roots - 1
            left |= frame[2 * words + k]
        return left != 0

    cdef int extend(self, Word *frame, int64_t start) except -1 nogil:
        """Record all sets made of the chosen children, a root, and candidates from `start` on."""
        cdef int64_t i, j, k, stop = self.candidates.size()
        cdef Word roots
        cdef Word *following
        for k in range(self.words):
            roots = frame[2 * self.words + k]
            while roots:
                if self.can_be_root(64 * k + lowest_bit(roots), frame, self.scratch.data()):
                    self.record(64 * k + lowest_bit(roots), frame)
                roots &= roots - 1
        for i in range(start, stop):
            tick(self.budget, &self.work, (20 + stop - i) * self.words)
            if self.found >= 0 or not self.keep_roots(frame, i, stop):
                break
            following = self.choose(frame, self.candidates[i])
            for j in range(i + 1, stop):
                self.consider(following, self.candidates[j])
            self.extend(following, stop)
            self.candidates.resize(stop)
            self.chosen.pop_back()
        return 0

    cdef int build_index(self, int64_t node, int64_t start, int64_t stop) except -1 nogil:
        cdef int64_t i, k, words = self.words
        cdef Word *summary = self.index.data() + 3 * words * node
        cdef const Word *members
        for k in range(words):
            summary[k], summary[words + k], summary[2 * words + k] = ~<Word>0, ~<Word>0, 0
        for i in range(start, stop):
            members = self.set_at(self.pool[i].second)
            for k in range(words):
                summary[k] &= members[k]
                summary[words + k] &= members[words + k]
                summary[2 * words + k] |= members[words + k]
            tick(self.budget, &self.work, words)
        if stop - start > LEAF:
            self.build_index(2 * node, start, (start + stop) // 2)
            self.build_index(2 * node + 1, (start + stop) // 2, stop)
        return 0

    cdef int gather(self, const Word *frame, int64_t fresh, int64_t node, int64_t start,
                    int64_t stop) except -1 nogil:
        """List the first child's possible siblings; of two fresh sets the earlier comes first."""
        cdef const Word *summary = self.index.data() + 3 * self.words * node
        cdef int64_t i
        if not self.fits(frame, summary, summary + self.words, summary + 2 * self.words):
            return 0
        if stop - start > LEAF:
            self.gather(frame, fresh, 2 * node, start, (start + stop) // 2)
            return self.gather(frame, fresh, 2 * node + 1, (start + stop) // 2, stop)
        for i in range(start, stop):
            if not fresh <= self.pool[i].second <= self.chosen[0]:
                self.consider(frame, self.pool[i].second)
        return tick(self.budget, &self.work, 2 * LEAF * self.words)

    cdef int run_round(self, int64_t fresh) except -1 nogil:
        """List the sets with a child numbered `fresh` or later: the others are known."""
        cdef int64_t number, k, size, i
        cdef const Word *border
        cdef Word key
        cdef Word *frame
        self.pool.clear()
        for number in range(<int64_t>self.root.size()):
            border, size, key = self.set_at(number) + self.words, 0, 0
            for k in range(self.words):
                size += bit_count(border[k])
                key |= border[k]
            if size <= self.above + 1:
                self.pool.push_back(pair[Word, int32_t](key, number))
            tick(self.budget, &self.work, self.words)
        sort(self.pool.begin(), self.pool.end())
        size = self.pool.size()
        self.budget.reserve_bytes(96.0 * self.words * size / LEAF)
        self.index.resize(3 * self.words * (4 * size // LEAF + 4))
        self.build_index(1, 0, size)
        for i in range(size):
            if self.pool[i].second >= fresh and self.found < 0:
                frame = self.choose(self.frames.data(), self.pool[i].second)
                self.gather(frame, fresh, 1, 0, size)
                self.extend(frame, 0)
                self.candidates.clear()
                self.chosen.clear()
                tick(self.budget, &self.work, 100 * self.words)
        return 0

    cdef int run(self, int64_t depth) except -1 nogil:
        cdef int64_t vertex, fresh = 0, known
        self.found, self.above = -1, depth - 1
        self.table.assign(64, -1)
        self.first_child.push_back(0)
        self.scratch.resize(4 * self.words)  # an empty set, a reach, and a set with its border
        self.frames.resize(3 * self.words * (self.count + 1))
        for vertex in range(self.count):
            self.frames[2 * self.words + (vertex >> 6)] |= <Word>1 << (vertex & 63)
        self.extend(self.frames.data(), 0)
        while self.found < 0 and self.above > 0 and fresh < <int64_t>self.root.size():
            self.above -= 1
            known = self.root.size()
            self.run_round(fresh)
            fresh = known
        return 0


def order_within(const int64_t[::1] indptr, const int64_t[::1] indices, int64_t depth,
                 Budget budget not None):
    """An elimination order whose tree has at most `depth` levels, or None if there is none."""
    cdef Search search = Search()
    search.budget, search.count = budget, indptr.shape[0] - 1
    search.words = (search.count + 63) // 64
    with nogil:
        search.read(indptr, indices)
        search.run(depth)
    if search.found < 0:
        return None
    cdef int64_t k
    numbers = [search.found]
    for number in numbers:
        for k in range(search.first_child[number], search.first_child[number + 1]):
            numbers.append(search.children[k])
    below = np.array([search.root[number] for number in reversed(numbers)], np.int64)
    return np.concatenate([below, np.setdiff1d(np.arange(search.count), below)])

// Which of a growing list of vectors, or of their negatives, lie between 0 and a given vector?
//
// Each column keeps a ladder of bit sets: one rung holds the vectors whose entry lies between 0
// and that rung's value. A query intersects one rung per column, 128 vectors at a time. Bit 2i
// stands for vector i and bit 2i + 1 for its negative. Entries of 32 and more share rungs, so a
// query may find too much, never too little, and the caller checks what it finds.
#pragma once
#include <algorithm>
#include <cstdint>
#include <vector>

namespace gf::lift {

struct Chunk {
    static constexpr size_t WORDS = 4, VECTORS = 32 * WORDS;
    uint64_t word[WORDS];

    void operator&=(const Chunk &other) {
        for (size_t w = 0; w < WORDS; w++) word[w] &= other.word[w];
    }
    void operator|=(const Chunk &other) {
        for (size_t w = 0; w < WORDS; w++) word[w] |= other.word[w];
    }
    void remove(const Chunk &other) {
        for (size_t w = 0; w < WORDS; w++) word[w] &= ~other.word[w];
    }
    bool empty() const { return !(word[0] | word[1] | word[2] | word[3]); }

    // Keep what is also in chunk `at` of every one of `sets`.
    void intersect(const std::vector<const Chunk *> &sets, size_t at) {
        size_t next = 0;
        for (; next + 4 <= sets.size(); next += 4) {
            for (size_t k = 0; k < 4; k++) *this &= sets[next + k][at];
            if (empty()) return;
        }
        for (; next < sets.size(); next++) *this &= sets[next][at];
    }

    // Remove the first member, and return its vector. This is chunk `at` of its set.
    size_t take_first(size_t at) {
        size_t w = 0;
        while (word[w] == 0) w++;
        const size_t bit = 64 * (WORDS * at + w) + __builtin_ctzll(word[w]);
        word[w] &= word[w] - 1;
        return bit / 2;
    }

    // Whether `test(vector, negated)` holds for a member, this being chunk `at` of its set.
    template <class Test> bool any(size_t at, Test test) const {
        for (size_t w = 0; w < WORDS; w++)
            for (uint64_t left = word[w]; left; left &= left - 1) {
                const size_t bit = 64 * (WORDS * at + w) + __builtin_ctzll(left);
                if (test(bit / 2, bit % 2)) return true;
            }
        return false;
    }
};

class Ladder {
public:
    Ladder() { clear(); }

    void clear() {
        top = 0, chunks = 1;
        sets.assign(2, Chunk{});
    }

    // Record the entry of vector `position`; positions come in order from 0.
    void insert(size_t position, int64_t entry) {
        const size_t at = position / Chunk::VECTORS, from = rung(entry);
        if (at == chunks) lengthen();
        if (from > top) raise(from);
        const size_t w = position / 32 % Chunk::WORDS, shift = position % 32 * 2;
        const uint64_t above = uint64_t(entry == 0 ? 3 : entry > 0 ? 1 : 2) << shift;
        const uint64_t below = uint64_t(entry == 0 ? 3 : entry > 0 ? 2 : 1) << shift;
        const size_t stride = chunks, end = sets.size();
        for (size_t set = 2 * from * stride + at; set < end; set += 2 * stride) {
            sets[set].word[w] |= above;
            sets[set + stride].word[w] |= below;
        }
    }

    // At least the vectors whose entry is between 0 and `limit`, and none of the other sign.
    const Chunk *within(int64_t limit) const { return set(rung(limit), limit < 0); }

    // Only vectors whose entry is between 0 and `limit`, and all whose entry is 0.
    const Chunk *surely_within(int64_t limit) const {
        return set(rung(limit) - (rung(limit) >= EXACT), limit < 0);
    }

private:
    static constexpr size_t EXACT = 32;
    size_t top, chunks;
    std::vector<Chunk> sets;  // by rung, then sign, then chunk

    // Rises with |entry|: one rung a value, then four an octave, and from 2^13 one an octave.
    static size_t rung(int64_t entry) {
        const uint64_t size = entry < 0 ? -entry : entry;
        if (size < EXACT) return size;
        const size_t octave = 63 - __builtin_clzll(size);
        return octave < 13 ? 8 + 4 * octave + (size >> (octave - 2)) : 51 + octave;
    }

    const Chunk *set(size_t height, bool negative) const {
        return &sets[(2 * std::min(height, top) + negative) * chunks];
    }

    void raise(size_t height) {
        const size_t old = sets.size();
        sets.resize(2 * (height + 1) * chunks);
        for (size_t at = old; at < sets.size(); at++) sets[at] = sets[at - 2 * chunks];
        top = height;
    }

    void lengthen() {
        const size_t longer = 2 * chunks + 1;  // odd, so that rungs do not collide in the cache
        std::vector<Chunk> moved(2 * (top + 1) * longer);
        for (size_t set = 0; set < 2 * (top + 1); set++)
            std::copy_n(&sets[set * chunks], chunks, &moved[set * longer]);
        sets.swap(moved);
        chunks = longer;
    }
};

}  // namespace gf::lift

// One step of project-and-lift for Graver bases: from the minimal vectors on the lifted columns
// to those on one column more.
//
// Call a lattice vector's entry in the new column its value, and its 1-norm on the lifted columns
// its norm. A part of z is a lattice vector between 0 and z on the lifted columns, other than 0
// and z. Then z is minimal if no part has a value between 0 and z's.
//
// Let z be minimal, and new. Parts come in complementary pairs, so the two values nearest that
// interval, one on each side, belong to parts u and -v with z = u - v. Both are minimal, or a
// piece of one would be nearer still. So every new vector is a difference of two held ones with
// positive values, such that no part has a value strictly between those of -v and u; conversely,
// such a difference is minimal. Of pairs that tie we take the one with the earliest v, so that
// each vector is made exactly once.
//
// Vectors are visited by rising norm, and u is paired with those before it. The smaller of two
// complementary parts has at most u's norm, so the index already decides each pair for good.
#pragma once
#include <functional>
#include <queue>

#include "lift_index.h"
#include "lift_lattice.h"

namespace gf::lift {

template <class Number> class GraverStep {
public:
    explicit GraverStep(Lattice<Number> &lattice)
        : lattice(lattice), held(lattice.held), sum(lattice.width) {}

    void lift(const std::vector<Number> &pivot) {
        column = lattice.lifted;
        if (normalise(pivot) < 2) return;
        start();
        while (!waiting.empty()) {
            size_t next = visited.size();
            const Number norm = waiting.top().norm;
            for (; !waiting.empty() && waiting.top().norm == norm; waiting.pop())
                visit(waiting.top());
            for (; next < visited.size(); next++)
                if (visited[next].value != 0) pair_with_earlier(next);
        }
    }

private:
    struct Entry {
        Number norm, value;
        Number gap;  // the least |value| of a part with negative value; -1 if it has none
        size_t row;  // in `held`
        bool operator>(const Entry &other) const {
            return norm != other.norm ? norm > other.norm : row > other.row;
        }
    };

    struct Partners {
        Chunk members;
        size_t at;
    };

    Lattice<Number> &lattice;
    Vectors<Number> &held;
    size_t column;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<Entry>> waiting;
    std::vector<Entry> visited;  // in the order of the index
    std::vector<Ladder> ladders;
    Ladder values, gaps;
    std::vector<const Chunk *> partner_sets, part_sets, right_sign, too_small;
    std::vector<Partners> partners;  // of the vector being paired, the earliest last
    std::vector<Number> sum;

    // Make all values non-negative, and return how many are positive. With a pivot, a value counts
    // modulo the pivot's, and the residues on both sides of 0 are minimal.
    size_t normalise(const std::vector<Number> &pivot) {
        size_t positive = 0;
        for (size_t i = 0, count = held.size(); i < count; i++, lattice.tick(1)) {
            if (held[i][column] < 0) lattice.negate(held[i]);
            if (!pivot.empty())
                lattice.subtract(held[i], held[i][column] / pivot[column], pivot.data());
            if (held[i][column] == 0) continue;
            positive++;
            if (pivot.empty()) continue;
            for (size_t j = 0; j < lattice.width; j++) sum[j] = stored(pivot[j] - held[i][j]);
            lattice.hold(sum.data());
            positive++;
        }
        return positive;
    }

    void start() {
        visited.clear();
        ladders.resize(column);
        part_sets.resize(column);
        for (Ladder &ladder : ladders) ladder.clear();
        values.clear(), gaps.clear();
        for (size_t i = 0; i < held.size(); i++, lattice.tick(column)) {
            Number norm = 0;
            for (size_t j = 0; j < column; j++) norm = stored(norm + absolute(held[i][j]));
            waiting.push({norm, held[i][column], -1, i});
        }
    }

    void visit(const Entry &entry) {
        const size_t position = visited.size();
        for (size_t j = 0; j < column; j++)
            ladders[j].insert(position, clamped(held[entry.row][j]));
        values.insert(position, clamped(entry.value));
        gaps.insert(position, entry.value == 0 ? 0 : clamped(entry.gap));
        visited.push_back(entry);
        lattice.tick(20 * column);
    }

    // A part of u or of -v is a part of u - v, so v's value can be at most u's gap. And v's gap
    // must pass u's value: on a tie, that part of -v comes before v.
    void pair_with_earlier(size_t later) {
        const Entry &u = visited[later];
        const Number *entries = held[u.row];
        partner_sets.clear();
        for (size_t j = 0; j < column; j++) {
            if (entries[j] == 0) continue;
            const Number radius = lattice.columns[j].radius();
            const int64_t room = radius < 0 ? INT64_MAX : clamped(radius - absolute(entries[j]));
            partner_sets.push_back(ladders[j].within(entries[j] > 0 ? room : -room));
        }
        const Chunk *small_value = values.within(u.gap < 0 ? -INT64_MAX : -clamped(u.gap));
        const Chunk *small_gap = gaps.surely_within(-clamped(u.value));
        partners.clear();
        for (size_t at = 0; at * Chunk::VECTORS < later; at++) {
            Chunk members = small_value[at];
            members.remove(small_gap[at]);
            members.intersect(partner_sets, at);
            if (!members.empty()) partners.push_back({members, at});
        }
        lattice.tick(column * (1 + later / Chunk::VECTORS));
        std::reverse(partners.begin(), partners.end());
        while (!partners.empty()) {
            const size_t earlier = partners.back().members.take_first(partners.back().at);
            if (earlier >= later) break;
            if (partners.back().members.empty()) partners.pop_back();
            try_pair(u, earlier);
        }
    }

    void try_pair(const Entry &u, size_t earlier) {
        const Entry &v = visited[earlier];
        const Number *left = held[u.row], *right = held[v.row];
        const size_t count = column;
        Number *z = sum.data();
        lattice.tick(4 * count);
        for (size_t j = 0; j < count; j++) z[j] = left[j] - right[j];
        if (!lattice.allows_pair(z) || has_nearer_part(u, earlier)) return;
        for (size_t j = 0; j < lattice.width; j++) z[j] = stored(left[j] - right[j]);
        const bool negative = u.value < v.value;
        if (negative) lattice.negate(z);
        const Number &gap = negative ? u.value : v.value;
        waiting.push({stored(u.norm + v.norm), z[count], gap, held.size()});
        lattice.hold(z);
    }

    // Whether a part of `sum` = u - v lies strictly between -v and u in value, or ties with one
    // of them and comes before v.
    bool has_nearer_part(const Entry &u, size_t earlier) {
        const Entry &v = visited[earlier];
        for (size_t j = 0; j < column; j++) part_sets[j] = ladders[j].within(clamped(sum[j]));
        const Chunk *up = values.within(clamped(u.value)), *down = values.within(-clamped(v.value));
        const Number half = (u.norm + v.norm) / 2;
        const auto is_nearer = [&](size_t position, bool negated) {
            const Entry &part = visited[position];
            const Number &limit = negated ? v.value : u.value;
            if (position < earlier ? part.value > limit : part.value >= limit) return false;
            if (!is_part(held[part.row])) return false;
            drop_partners(u, part, negated, position < earlier);
            return true;
        };
        for (size_t at = 0, first = 0; first < visited.size() && visited[first].norm <= half;
             at++, first += Chunk::VECTORS) {
            Chunk parts = up[at];
            parts |= down[at];
            parts.intersect(part_sets, at);
            if (parts.any(at, is_nearer)) return true;
            lattice.tick(column);
        }
        return false;
    }

    // The part that ruled out one partner of u rules out every later one that also makes up what
    // u lacks of it, and whose value it is nearer than. Most pairs are never looked at.
    void drop_partners(const Entry &u, const Entry &part, bool negated, bool wins_ties) {
        if (partners.size() < 2) return;  // few enough to try one by one
        const Number *have = held[u.row], *need = held[part.row];
        right_sign.clear(), too_small.clear();
        for (size_t j = 0; j < column; j++) {
            const int64_t lacking = clamped(absolute(need[j]) - absolute(have[j]));
            if (lacking <= 0) continue;
            const int64_t sign = (need[j] < 0) == negated ? 1 : -1;
            too_small.push_back(ladders[j].within(sign * (lacking - 1)));
            if (have[j] == 0) right_sign.push_back(ladders[j].within(sign * INT64_MAX));
        }
        if (negated && part.value != 0)
            too_small.push_back(values.within(wins_ties - clamped(part.value)));
        size_t kept = 0;
        for (const Partners &group : partners) {
            Chunk dropped = group.members, members = group.members;
            for (const Chunk *set : too_small) dropped.remove(set[group.at]);
            for (const Chunk *set : right_sign) dropped &= set[group.at];
            members.remove(dropped);
            partners[kept] = {members, group.at};
            kept += !members.empty();
        }
        lattice.tick(partners.size() * too_small.size());
        partners.resize(kept);
    }

    // The index has settled the signs, but not the sizes of large entries.
    bool is_part(const Number *entries) {
        lattice.tick(column);
        for (size_t j = 0; j < column; j++)
            if (absolute(entries[j]) > absolute(sum[j])) return false;
        return true;
    }
};

}  // namespace gf::lift

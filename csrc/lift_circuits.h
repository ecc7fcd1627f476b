// One step of project-and-lift for circuits: the double description method, in all orthants at
// once. The circuits in an orthant are the extreme rays of the kernel's cone there, and a new
// column's zero plane adds one ray for each two adjacent rays that it separates.
#pragma once
#include "lift_index.h"
#include "lift_lattice.h"

namespace gf::lift {

template <class Number> class CircuitStep {
public:
    explicit CircuitStep(Lattice<Number> &lattice)
        : lattice(lattice), held(lattice.held), sum(lattice.width) {}

    void lift(std::vector<Number> &pivot) {
        column = lattice.lifted;
        size_t positive = 0;
        for (size_t i = 0; i < held.size(); i++, lattice.tick(lattice.width)) {
            if (held[i][column] < 0) lattice.negate(held[i]);
            if (held[i][column] == 0) continue;
            if (pivot.empty())
                positive++;
            else
                cancel(held[i], pivot.data()), std::copy(sum.begin(), sum.end(), held[i]);
        }
        if (!pivot.empty()) make_primitive(pivot);
        if (positive < 2) return;
        build_index();
        for (size_t i = 0; i < count; i++)
            if (held[i][column] != 0) pair_with_earlier(i);
    }

private:
    Lattice<Number> &lattice;
    Vectors<Number> &held;
    size_t column, count, words;
    std::vector<Ladder> signs;
    std::vector<uint64_t> supports;  // `words` for each vector, on the lifted columns
    std::vector<const Chunk *> partner_sets, face_sets;
    std::vector<Number> sum;

    static int sign(const Number &x) { return (x > 0) - (x < 0); }

    static void make_primitive(std::vector<Number> &vector) {
        Number divisor = 0;
        for (const Number &entry : vector)
            if ((divisor = common_divisor(entry, divisor)) == 1) return;
        for (Number &entry : vector) entry = entry / divisor;
    }

    // Set `sum` to the combination of u and -v that is zero in the new column.
    void cancel(const Number *u, const Number *v) {
        const Number divisor = common_divisor(u[column], v[column]);
        const Number of_u = v[column] / divisor, of_v = u[column] / divisor;
        for (size_t j = 0; j < sum.size(); j++)
            sum[j] = stored(times(of_u, u[j]) - times(of_v, v[j]));
        make_primitive(sum);
    }

    void build_index() {
        count = held.size(), words = column / 64 + 1;
        signs.assign(column + 1, Ladder());
        supports.assign(count * words, 0);
        face_sets.resize(column);
        for (size_t i = 0; i < count; i++, lattice.tick(4 * column)) {
            for (size_t j = 0; j <= column; j++) signs[j].insert(i, sign(held[i][j]));
            for (size_t j = 0; j < column; j++)
                supports[i * words + j / 64] |= uint64_t(held[i][j] != 0) << j % 64;
        }
    }

    void pair_with_earlier(size_t u) {
        partner_sets.clear();
        for (size_t j = 0; j < column; j++)
            if (held[u][j] != 0) partner_sets.push_back(signs[j].within(sign(held[u][j])));
        for (size_t at = 0; at * Chunk::VECTORS < u; at++) {
            Chunk partners = signs[column].within(-1)[at];
            partners.remove(signs[column].within(0)[at]);
            partners.intersect(partner_sets, at);
            partners.any(at, [&](size_t v, bool) {
                if (v < u && are_adjacent(u, v)) {
                    cancel(held[u], held[v]);
                    if (lattice.allows_pair(sum.data())) lattice.hold(sum.data());
                }
                return v >= u;
            });
            lattice.tick(Chunk::VECTORS);
        }
    }

    // Whether u and -v are the only rays of the least face that holds both.
    bool are_adjacent(size_t u, size_t v) {
        size_t support = 0;
        for (size_t w = 0; w < words; w++)
            support += __builtin_popcountll(supports[u * words + w] | supports[v * words + w]);
        // It takes rank - 2 zeros to cut the space down to a plane.
        if (column - support + 2 < lattice.rank) return false;
        for (size_t j = 0; j < column; j++)
            face_sets[j] = signs[j].within(sign(held[u][j] - held[v][j]));
        for (size_t at = 0; at * Chunk::VECTORS < count; at++, lattice.tick(column)) {
            Chunk rays = face_sets[0][at];
            rays.intersect(face_sets, at);
            if (rays.any(at, [&](size_t ray, bool) { return ray != u && ray != v; })) return false;
        }
        return true;
    }
};

}  // namespace gf::lift

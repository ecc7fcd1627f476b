// The state that project-and-lift carries from column to column, and its linear algebra.
//
// Columns are permuted so that the first `lifted` are done. `held` has one of each +- pair of the
// minimal vectors of the lattice as seen on those columns, each with all its entries; `unseen`
// generates the vectors that are zero on them. Vectors are dense.
#pragma once
#include <algorithm>
#include <numeric>
#include <tuple>
#include <vector>

#include "lift_numbers.h"

namespace gf::lift {

struct TooMany {};

// The caller's side. Either function returns -1 with a Python exception set to end the work.
struct Host {
    void *context;
    int (*poll)(void *context, size_t lifted, size_t held);
    int (*reserve)(void *context, double bytes);
    size_t most;
};

template <class Number> class Vectors {
public:
    Vectors(size_t width, const Host &host) : width(width), host(host) {}

    size_t size() const { return count; }
    Number *operator[](size_t i) { return entries.data() + i * width; }

    void reserve(size_t vectors) {
        if (vectors * width <= entries.size()) return;
        if (host.reserve(host.context, double(vectors) * width * sizeof(Number)) < 0)
            throw PythonError{};
        entries.resize(vectors * width);
    }

    // A new last vector, with arbitrary entries. The others may move.
    Number *append() {
        if ((count + 1) * width > entries.size()) reserve(count + count / 2 + 16);
        return (*this)[count++];
    }

    // Overwrite vector i with the last one.
    void remove(size_t i) {
        if (i != --count) std::copy_n((*this)[count], width, (*this)[i]);
    }

    void swap_columns(size_t a, size_t b) {
        for (size_t i = 0; i < count; i++) std::swap((*this)[i][a], (*this)[i][b]);
    }

private:
    size_t width, count = 0;
    const Host &host;
    std::vector<Number> entries;
};

template <class Number> struct Column {
    size_t name;
    Number below, above;  // entries lie in [-below, above]; -1 is no limit
    bool free;            // never lifted

    bool allows(const Number &entry) const {
        return entry < 0 ? below < 0 || -entry <= below : above < 0 || entry <= above;
    }
    // The largest |entry| allowed, or -1.
    Number radius() const { return below < 0 || above < 0 ? Number(-1) : std::max(below, above); }
};

template <class Number> struct Lattice {
    const Host &host;
    const size_t width;
    std::vector<Column<Number>> columns;
    Vectors<Number> held, unseen;
    size_t lifted = 0, rank = 0;  // the rank is that on the lifted columns
    bool truncated = false;       // whether a lifted column has a limit
    int64_t work = 0;

    Lattice(const Host &host, size_t width)
        : host(host), width(width), held(width, host), unseen(width, host) {}

    void tick(size_t amount) {
        if ((work += amount * COST<Number>) < 200000) return;
        work = 0;
        if (host.poll(host.context, lifted, held.size()) < 0) throw PythonError{};
    }

    void hold(const Number *vector) {
        if (held.size() >= host.most) throw TooMany{};
        std::copy_n(vector, width, held.append());
    }

    void negate(Number *vector) const {
        for (size_t j = 0; j < width; j++) vector[j] = -vector[j];
    }

    // `other` must be zero on the lifted columns.
    void subtract(Number *vector, const Number &factor, const Number *other) {
        if (factor == 0) return;
        for (size_t j = lifted; j < width; j++)
            vector[j] = stored(vector[j] - times(factor, other[j]));
        tick(width);
    }

    // Whether the vector, or its negative if `negated`, is within the lifted columns' limits.
    bool allows(const Number *vector, bool negated) const {
        for (size_t j = 0; truncated && j < lifted; j++)
            if (!columns[j].allows(negated ? -vector[j] : vector[j])) return false;
        return true;
    }
    bool allows_pair(const Number *vector) const {
        return allows(vector, false) || allows(vector, true);
    }

    // Euclid's algorithm on `unseen`, whose vectors have `values` under some linear form. Leaves
    // the form non-zero on one vector at most, and returns its position or else `unseen.size()`.
    size_t isolate(std::vector<Number> &values) {
        const size_t none = values.size();
        for (;;) {
            size_t least = none;
            for (size_t i = 0; i < none; i++)
                if (values[i] != 0 &&
                    (least == none || absolute(values[i]) < absolute(values[least])))
                    least = i;
            if (least == none) return none;
            bool alone = true;
            for (size_t i = 0; i < none; i++) {
                if (i == least || values[i] == 0) continue;
                const Number factor = values[i] / values[least];
                subtract(unseen[i], factor, unseen[least]);
                values[i] = values[i] - times(factor, values[least]);
                alone &= values[i] == 0;
            }
            tick(none);
            if (alone) return least;
        }
    }

    // Start from the lattice that the rows of a CSR matrix generate, or else from its kernel.
    template <class Given>
    void start(size_t rows, const int64_t *indptr, const int64_t *indices, const Given *data,
               bool generated) {
        const size_t count = generated ? rows : width;
        for (size_t i = 0; i < count; i++) {
            Number *vector = unseen.append();
            std::fill_n(vector, width, Number(0));
            if (generated)
                for (int64_t k = indptr[i]; k < indptr[i + 1]; k++)
                    vector[indices[k]] = stored(Number(data[k]));
            else
                vector[i] = 1;
            tick(width);
        }
        std::vector<Number> values;
        for (size_t row = 0; row < rows && !generated; row++) {
            values.assign(unseen.size(), 0);
            for (size_t i = 0; i < values.size(); i++) {
                for (int64_t k = indptr[row]; k < indptr[row + 1]; k++)
                    values[i] = stored(values[i] + times(Number(data[k]), unseen[i][indices[k]]));
                tick(1 + indptr[row + 1] - indptr[row]);
            }
            if (const size_t i = isolate(values); i < values.size()) unseen.remove(i);
        }
    }

    // Move the column that looks cheapest to position `lifted`. False if none is left.
    bool choose_column() {
        size_t best = width;
        std::tuple<bool, Number, uint64_t, size_t> least;
        for (size_t j = lifted; j < width; j++) {
            if (columns[j].free) continue;
            Number period = 0;
            size_t support = 0;
            for (size_t i = 0; i < unseen.size(); i++) {
                if (unseen[i][j] == 0) continue;
                if (period != 1) period = common_divisor(unseen[i][j], period);
                support++;
            }
            if (period == 0)
                for (size_t i = 0; i < held.size(); i++) support += held[i][j] != 0;
            tick(unseen.size() + held.size());
            // Columns fixed at zero only shrink the lattice. Next come those that the lifted ones
            // determine (period 0), while few vectors are held; then those of period 1, which
            // make no sums. Narrow limits early keep the sets small.
            const uint64_t radius = clamped(columns[j].radius());
            const auto cost = std::make_tuple(radius != 0, period, radius, support);
            if (best == width || cost < least) best = j, least = cost;
        }
        if (best == width) return false;
        std::swap(columns[lifted], columns[best]);
        held.swap_columns(lifted, best);
        unseen.swap_columns(lifted, best);
        return true;
    }

    // Take from `unseen` the vector with the least positive entry in column `lifted`, leaving the
    // others zero there. Empty if all are zero already.
    std::vector<Number> take_pivot() {
        std::vector<Number> values(unseen.size());
        for (size_t i = 0; i < values.size(); i++) values[i] = unseen[i][lifted];
        const size_t i = isolate(values);
        if (i == values.size()) return {};
        std::vector<Number> pivot(unseen[i], unseen[i] + width);
        if (pivot[lifted] < 0) negate(pivot.data());
        unseen.remove(i);
        return pivot;
    }

    // Count column `lifted` as done, and drop what its limits exclude: a vector within the limits
    // is only ever built from, or reduced by, vectors between it and 0.
    void finish_column(const std::vector<Number> &pivot) {
        if (!pivot.empty()) hold(pivot.data()), rank++;
        const Column<Number> &column = columns[lifted++];
        if (column.below < 0 && column.above < 0) return;
        truncated = true;
        for (size_t i = held.size(); i-- > 0; tick(lifted))
            if (!allows_pair(held[i])) held.remove(i);
    }
};

}  // namespace gf::lift

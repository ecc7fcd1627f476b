// Project-and-lift (Hemmecke): the Graver basis or the circuits of a lattice, a column at a time.
// It is a template so that one text serves machine words and integers of any size.
#pragma once
#include "lift_circuits.h"
#include "lift_graver.h"

namespace gf::lift {

enum Outcome { FAILED = -1, DONE, OVERFLOWED, TOO_MANY };

struct Task {
    size_t rows, columns;
    const int64_t *indptr, *indices;
    const void *data, *below, *above;  // all words or all Python ints; null limits are no limits
    const uint8_t *free;               // null if no column is
    bool generated, circuits;
};

template <class Number> struct Answer {
    std::vector<Number> entries;  // the minimal vectors, then those seen on free columns only
    size_t minimal = 0, unseen = 0;
};

template <class Step, class Number> void lift_all(Lattice<Number> &lattice) {
    Step step(lattice);
    while (lattice.choose_column()) {
        std::vector<Number> pivot = lattice.take_pivot();
        step.lift(pivot);
        lattice.finish_column(pivot);
    }
}

// Append a non-zero vector in the caller's column order. Of its two signs, take the one that the
// limits allow, and if both then the one that starts positive.
template <class Number>
bool append(Lattice<Number> &lattice, const Number *vector, std::vector<Number> &entries) {
    const size_t width = lattice.width;
    const auto is_zero = [](const Number &x) { return x == 0; };
    if (std::all_of(vector, vector + width, is_zero)) return false;
    entries.resize(entries.size() + width);
    Number *row = &entries[entries.size() - width];
    for (size_t j = 0; j < width; j++) row[lattice.columns[j].name] = vector[j];
    const bool negative = *std::find_if_not(row, row + width, is_zero) < 0;
    if (negative == lattice.allows(vector, negative)) lattice.negate(row);
    lattice.tick(width);
    return true;
}

template <class Number, class Given>
Outcome run(const Task &task, const Host &host, Answer<Number> &answer) try {
    const auto limit = [](const void *limits, size_t j) {
        return limits ? Number(static_cast<const Given *>(limits)[j]) : Number(-1);
    };
    Lattice<Number> lattice(host, task.columns);
    for (size_t j = 0; j < task.columns; j++)
        lattice.columns.push_back(
            {j, limit(task.below, j), limit(task.above, j), task.free && task.free[j]});
    lattice.start(task.rows, task.indptr, task.indices, static_cast<const Given *>(task.data),
                  task.generated);
    if (task.circuits)
        lift_all<CircuitStep<Number>>(lattice);
    else
        lift_all<GraverStep<Number>>(lattice);
    const size_t size = lattice.held.size() * task.columns;
    if (host.reserve(host.context, double(size) * sizeof(Number)) < 0) return FAILED;
    answer.entries.reserve(size);
    for (size_t i = 0; i < lattice.held.size(); i++)
        answer.minimal += append(lattice, lattice.held[i], answer.entries);
    for (; lattice.lifted < task.columns; lattice.lifted++)  // leaves independent generators
        if (const std::vector<Number> pivot = lattice.take_pivot(); !pivot.empty())
            answer.unseen += append(lattice, pivot.data(), answer.entries);
    return DONE;
} catch (const Overflow &) {
    return OVERFLOWED;
} catch (const TooMany &) {
    return TOO_MANY;
} catch (const PythonError &) {
    return FAILED;
}

constexpr auto run_on_words = run<int64_t, int64_t>;
constexpr auto run_on_objects = run<Big, PyObject *>;

}  // namespace gf::lift

// The min-plus and pricing loops. Each is written once and compiled three times: portably, for
// AVX2 and for AVX-512. The processor picks at run time, and all three give the same bits.
// GRAVERFOLD_VECTORS=portable or avx2 holds the choice down.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <type_traits>
#include <vector>

#define GF_BODY __attribute__((always_inline)) inline

namespace gf {

#if defined(__x86_64__)
inline int detect_vector_level() {
    const char *wanted = std::getenv("GRAVERFOLD_VECTORS");
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || (wanted && !std::strcmp(wanted, "portable"))) return 0;
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw");
    return wide && !(wanted && !std::strcmp(wanted, "avx2")) ? 2 : 1;
}
static const int vector_level = detect_vector_level();

template <class Loop, class... Args>
__attribute__((target("avx2"))) void with_avx2(Args... args) {
    Loop::template run<4>(args...);
}
template <class Loop, class... Args>
__attribute__((target("avx512f,avx512bw"))) void with_avx512(Args... args) {
    Loop::template run<8>(args...);
}
template <class Loop, class... Args>
inline void dispatch(Args... args) {
    if (vector_level == 1) return with_avx2<Loop>(args...);
    if (vector_level == 2) return with_avx512<Loop>(args...);
    Loop::template run<2>(args...);
}
#else
static const int vector_level = 0;

template <class Loop, class... Args>
inline void dispatch(Args... args) {
    Loop::template run<2>(args...);
}
#endif

struct MinPlus {
    template <int>
    static GF_BODY void run(int32_t *__restrict out, const int32_t *__restrict in, int32_t cost,
                            int64_t count) {
        for (int64_t k = 0; k < count; k++) out[k] = in[k] + cost < out[k] ? in[k] + cost : out[k];
    }
};

// out[k] = min(out[k], in[k] + cost)
inline void min_plus(int32_t *out, const int32_t *in, int32_t cost, int64_t count) {
    dispatch<MinPlus>(out, in, cost, count);
}

template <class T, int WIDTH>
struct Lanes {
    typedef T Vector __attribute__((vector_size(sizeof(T) * WIDTH)));
};

// The places [first, last) of a line read the entries index, index + step, ...
struct Piece {
    int64_t first, last, index, step;
};

template <class T>
GF_BODY void add_each(T *__restrict out, const T *__restrict in, int64_t step, int64_t count,
                      const T &cap) {
    for (int64_t k = 0; k < count; k++) {
        const T sum = out[k] + in[k * step];
        out[k] = sum < cap ? sum : cap;
    }
}

// Most lines are short, so no scalar loop ends them: the last vector overlaps the one before it.
template <int WIDTH, int STEP, class T>
GF_BODY void add_vectors(T *out, const T *in, int64_t count, T cap) {
    if constexpr (WIDTH < 4) {
        for (int k = 0; k < 3; k++)
            if (k < count) add_each(out + k, in + k * STEP, 0, 1, cap);
    } else {
        if (count < WIDTH) return add_vectors<WIDTH / 2, STEP>(out, in, count, cap);
        using Vector = typename Lanes<T, WIDTH>::Vector;
        const Vector caps = Vector{} + cap;
        Vector term = Vector{} + in[0], sum, end;
        auto add = [&](Vector &result, int64_t k) __attribute__((always_inline)) {
            std::memcpy(&result, out + k, sizeof result);
            if (STEP) std::memcpy(&term, in + k, sizeof term);
            result += term;
            result = result < caps ? result : caps;
        };
        add(end, count - WIDTH);
        for (int64_t k = 0; k < count - WIDTH; k += WIDTH) {
            add(sum, k);
            std::memcpy(out + k, &sum, sizeof sum);
        }
        std::memcpy(out + count - WIDTH, &end, sizeof end);
    }
}

struct AddCapped {
    template <int WIDTH, class T>
    static GF_BODY void run(T *out, const T *in, int64_t step, int64_t count, const T *cap) {
        if constexpr (std::is_integral_v<T> && sizeof(T) <= 8) {
            constexpr int lanes = WIDTH * 8 / sizeof(T) < 4 ? 4 : WIDTH * 8 / sizeof(T);
            if (step == 0) return add_vectors<lanes, 0>(out, in, count, *cap);
            if (step == 1) return add_vectors<lanes, 1>(out, in, count, *cap);
            if (step == -1) return add_each(out, in, -1, count, *cap);
        }
        add_each(out, in, step, count, *cap);
    }
};

// out[k] = min(cap, out[k] + in[k]), for a count of at least 1.
template <class T>
inline void add_capped(T *out, const T *in, int64_t count, T cap) {
    dispatch<AddCapped>(out, in, int64_t(1), count, &cap);
}

struct AddLines {
    template <int WIDTH, class T>
    static GF_BODY void run(T *out, int64_t length, const T *in, Piece lines, const Piece *first,
                            const Piece *last, const T *cap) {
        const int64_t start = first->first, end = last[-1].last;
        for (int64_t line = lines.first; line < lines.last; line++) {
            T *row = out + line * length;
            const T *source = in + lines.index + (line - lines.first) * lines.step;
            std::fill(row, row + start, *cap);
            std::fill(row + end, row + length, *cap);
            for (const Piece *p = first; p < last; p++)
                AddCapped::run<WIDTH>(row + p->first, source + p->index, p->step,
                                      p->last - p->first, cap);
        }
    }
};

// Add entries of `in`, up to `cap`, to some lines of `out`. A place's index in `in` is its line's
// plus its piece's. The pieces are adjacent, and places outside them become `cap`.
template <class T>
inline void add_lines(T *out, int64_t length, const T *in, Piece lines,
                      const std::vector<Piece> &pieces, const T &cap) {
    dispatch<AddLines>(out, length, in, lines, pieces.data(), pieces.data() + pieces.size(), &cap);
}

struct KeepLeast {
    template <int, class T>
    static GF_BODY void run(T *__restrict out, const T *__restrict in, int64_t count,
                            uint16_t *__restrict choice, uint16_t label) {
        if (choice)
            for (int64_t k = 0; k < count; k++) choice[k] = in[k] < out[k] ? label : choice[k];
        for (int64_t k = 0; k < count; k++) out[k] = in[k] < out[k] ? in[k] : out[k];
    }
};

// out[k] = min(out[k], in[k]); where that lowers it, choice[k] = label unless choice is null.
template <class T>
inline void keep_least(T *out, const T *in, int64_t count, uint16_t *choice, uint16_t label) {
    dispatch<KeepLeast>(out, in, count, choice, label);
}

struct Magnitude {
    template <int>
    static GF_BODY void run(const int64_t *values, int64_t count, uint64_t *result) {
        int64_t least = 0, most = 0;
        for (int64_t k = 0; k < count; k++) {
            least = values[k] < least ? values[k] : least;
            most = values[k] > most ? values[k] : most;
        }
        *result = std::max(uint64_t(most), 0 - uint64_t(least));
    }
};

inline uint64_t largest_magnitude(const int64_t *values, int64_t count) {
    uint64_t result;
    dispatch<Magnitude>(values, count, &result);
    return result;
}

constexpr int LANES = 8;

struct Cheapest {
    double best, second;
    int64_t point;
};

struct Price {
    template <int WIDTH, class T>
    static GF_BODY void run(const T *table, int64_t groups, int rows, const double *y,
                            Cheapest *result) {
        using Vector = typename Lanes<double, WIDTH>::Vector;
        Vector best = Vector{} + HUGE_VAL, second = best, where = {}, place = {};
        for (int lane = 0; lane < WIDTH; lane++) place[lane] = lane;
        for (int64_t group = 0; group < groups; group++, table += LANES * (rows + 1))
            for (int part = 0; part < LANES; part += WIDTH, place += WIDTH) {
                typename Lanes<T, WIDTH>::Vector entry;
                std::memcpy(&entry, table + part, sizeof entry);
                Vector value = __builtin_convertvector(entry, Vector);
                for (int k = 0; k < rows; k++) {
                    std::memcpy(&entry, table + LANES * (k + 1) + part, sizeof entry);
                    value -= y[k] * __builtin_convertvector(entry, Vector);
                }
                const Vector loser = value < best ? best : value;
                second = loser < second ? loser : second;
                where = value < best ? place : where;
                best = value < best ? value : best;
            }
        Cheapest found = {HUGE_VAL, HUGE_VAL, 0};
        for (int lane = 0; lane < WIDTH; lane++) {
            const double value = best[lane], loser = value < found.best ? found.best : value;
            const double other = second[lane] < loser ? second[lane] : loser;
            const int64_t point = int64_t(where[lane]);
            if (other < found.second) found.second = other;
            if (value < found.best || (value == found.best && point < found.point))
                found.best = value, found.point = point;
        }
        *result = found;
    }
};

// The first point of least cost - y.image, and the runner-up's value. The table holds groups of
// LANES points: their costs, then their entries in each row.
template <class T>
inline Cheapest cheapest(const T *table, int64_t groups, int rows, const double *y) {
    Cheapest result;
    dispatch<Price>(table, groups, rows, y, &result);
    return result;
}

}  // namespace gf

// The min-plus and pricing loops. Each is written once and compiled three times: portably, for
// AVX2 and for AVX-512. The processor picks at run time, and all three give the same bits.
// GRAVERFOLD_VECTORS=portable or avx2 holds the choice down.
#pragma once
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <cstring>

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

struct AddCapped {
    template <int, class T>
    static GF_BODY void run(T *__restrict out, const T *__restrict in, int64_t step, int64_t count,
                            T cap) {
        auto add = [&](int64_t k, const T &term) __attribute__((always_inline)) {
            const T sum = out[k] + term;
            out[k] = sum < cap ? sum : cap;
        };
        if (step == 0)
            for (int64_t k = 0; k < count; k++) add(k, in[0]);
        else if (step == 1)
            for (int64_t k = 0; k < count; k++) add(k, in[k]);
        else if (step == -1)
            for (int64_t k = 0; k < count; k++) add(k, in[-k]);
        else
            for (int64_t k = 0; k < count; k++) add(k, in[k * step]);
    }
};

// out[k] = min(cap, out[k] + in[k * step])
template <class T>
inline void add_capped(T *out, const T *in, int64_t step, int64_t count, T cap) {
    dispatch<AddCapped>(out, in, step, count, cap);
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

constexpr int LANES = 8;

struct Cheapest {
    double best, second;
    int64_t point;
};

template <class T, int WIDTH>
struct Lanes {
    typedef T Vector __attribute__((vector_size(sizeof(T) * WIDTH)));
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

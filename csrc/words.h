// Machine-word arithmetic that C leaves unsafe: rounding division and overflow checks.
#pragma once
#include <chrono>
#include <cstdint>

namespace gf {

inline int64_t floor_div(int64_t a, int64_t b) {
    if (b == 1) return a;
    const int64_t q = a / b;
    return q - ((q * b != a) & ((a < 0) != (b < 0)));
}

inline int64_t ceil_div(int64_t a, int64_t b) { return -floor_div(-a, b); }

inline bool add_overflows(int64_t a, int64_t b, int64_t *sum) {
    return __builtin_add_overflow(a, b, sum);
}

inline bool multiply_overflows(int64_t a, int64_t b, int64_t *product) {
    return __builtin_mul_overflow(a, b, product);
}

// *place = max(*place, value) and its opposite, for a word that other threads may change so too.
inline void raise_shared(int64_t *place, int64_t value) {
    int64_t old = __atomic_load_n(place, __ATOMIC_RELAXED);
    while (old < value && !__atomic_compare_exchange_n(place, &old, value, true, __ATOMIC_RELAXED,
                                                       __ATOMIC_RELAXED)) {}
}

inline void lower_shared(int64_t *place, int64_t value) {
    int64_t old = __atomic_load_n(place, __ATOMIC_RELAXED);
    while (old > value && !__atomic_compare_exchange_n(place, &old, value, true, __ATOMIC_RELAXED,
                                                       __ATOMIC_RELAXED)) {}
}

inline int bits_for(int64_t value) { return value > 0 ? 64 - __builtin_clzll(value) : 0; }

inline uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 32)) * 0x9E3779B97F4A7C15ULL;
    return x ^ (x >> 29);
}

inline double now() {
    const auto time = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(time).count();
}

}  // namespace gf

// The type of a cost in one build of a kernel. COST_BITS is 32, 64, 128, or 0 for any size.
#pragma once
#include <cmath>
#include <cstdint>

#include "wide.h"

namespace gf {

#if COST_BITS == 0
using Cost = Wide;

inline Cost from_limbs(const uint64_t *limbs, int count) { return Wide(limbs, count); }
inline int limb_count(const Cost &cost) { return cost.size(); }
inline uint64_t limb(const Cost &cost, int k) { return cost.limb(k); }
inline Cost shifted_up(const Cost &cost, int bits) { return cost << bits; }
#else
#if COST_BITS == 32
using Cost = int32_t;
#elif COST_BITS == 64
using Cost = int64_t;
#else
using Cost = __int128;
#endif

inline Cost from_limbs(const uint64_t *limbs, int count) {
    if (count == 1) return Cost(int64_t(limbs[0]));
    return Cost((unsigned __int128)limbs[1] << 64 | limbs[0]);
}
inline int limb_count(Cost) { return COST_BITS == 128 ? 2 : 1; }
inline uint64_t limb(Cost cost, int k) { return uint64_t(__int128(cost) >> (64 * k)); }
inline Cost shifted_up(Cost cost, int bits) { return cost * (Cost(1) << bits); }
#endif

// Of a cost that is not negative.
inline int bit_length(const Cost &cost) {
    for (int k = limb_count(cost) - 1; k >= 0; k--)
        if (const uint64_t word = limb(cost, k)) return 64 * (k + 1) - __builtin_clzll(word);
    return 0;
}

// About cost / 2^exponent.
inline double to_double(const Cost &cost, int exponent) {
#if COST_BITS == 128
    const double near = cost == int64_t(cost) ? double(int64_t(cost)) : double(cost);
    return near / double(int64_t(1) << exponent / 2) / double(int64_t(1) << (exponent + 1) / 2);
#elif COST_BITS == 0
    const int spare = std::max(0, bit_length(cost < 0 ? -cost : cost) - 62);
    return std::ldexp(double(int64_t(limb(cost >> spare, 0))), spare - exponent);
#else
    return double(cost) / double(int64_t(1) << exponent);
#endif
}

// About value * 2^exponent, which must be finite and fit.
inline Cost from_double(double value, int exponent) {
    if (value == 0) return Cost(0);
    const int spare = std::max(0, std::ilogb(value) + exponent - 60);
    return shifted_up(Cost(int64_t(std::llround(std::ldexp(value, exponent - spare)))), spare);
}

}  // namespace gf

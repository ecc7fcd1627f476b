// A signed integer of any size, with the few operations that costs need: sums, comparisons,
// shifts, and products with one machine word. Two's complement, least significant limb first.
// It never converts to a built-in type implicitly, so a kernel that narrows a cost fails to compile.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>

namespace gf {

class Wide {
   public:
    Wide(int64_t value = 0) { local_[0] = uint64_t(value); }
    Wide(const uint64_t *limbs, int count) {
        std::copy_n(limbs, count, resize(count));
        trim();
    }
    Wide(const Wide &other) { *this = other; }
    Wide &operator=(const Wide &other) {
        if (this != &other) std::copy_n(other.limbs(), other.size_, resize(other.size_));
        return *this;
    }

    int size() const { return size_; }
    bool negative() const { return int64_t(limbs()[size_ - 1]) < 0; }
    uint64_t limb(int k) const { return k < 0 ? 0 : k < size_ ? limbs()[k] : -uint64_t(negative()); }

    friend Wide operator+(const Wide &a, const Wide &b) { return sum(a, b, 0); }
    friend Wide operator-(const Wide &a, const Wide &b) { return sum(a, b, ~uint64_t(0)); }
    Wide operator-() const { return Wide() - *this; }
    Wide &operator+=(const Wide &other) { return *this = *this + other; }
    Wide &operator-=(const Wide &other) { return *this = *this - other; }

    friend Wide operator*(const Wide &a, int64_t factor) {
        Wide result;
        const uint64_t *in = a.limbs(), size = factor < 0 ? -uint64_t(factor) : uint64_t(factor);
        uint64_t *out = result.resize(a.size_ + 1);
        unsigned __int128 carry = 0;
        for (int k = 0; k < a.size_; k++, carry >>= 64)
            out[k] = uint64_t(carry += (unsigned __int128)in[k] * size);
        out[a.size_] = uint64_t(carry) - (a.negative() ? size : 0);
        result.trim();
        return factor < 0 ? -result : result;
    }

    Wide operator<<(int bits) const { return window(-bits, size_ + bits / 64 + 1); }
    Wide operator>>(int bits) const { return window(bits, std::max(1, size_ - bits / 64)); }

    friend bool operator<(const Wide &a, const Wide &b) { return compare(a, b) < 0; }
    friend bool operator>(const Wide &a, const Wide &b) { return compare(a, b) > 0; }
    friend bool operator<=(const Wide &a, const Wide &b) { return compare(a, b) <= 0; }
    friend bool operator>=(const Wide &a, const Wide &b) { return compare(a, b) >= 0; }
    friend bool operator==(const Wide &a, const Wide &b) { return compare(a, b) == 0; }
    friend bool operator!=(const Wide &a, const Wide &b) { return compare(a, b) != 0; }

   private:
    static constexpr int LOCAL = 20;
    int size_ = 1;
    std::unique_ptr<uint64_t[]> heap_;
    uint64_t local_[LOCAL];

    // `heap_` alone decides. Testing the size too spares GCC 12 a false array-bounds warning.
    const uint64_t *limbs() const { return size_ > LOCAL || heap_ ? heap_.get() : local_; }

    uint64_t *resize(int count) {  // the old limbs are lost
        heap_.reset(count > LOCAL ? new uint64_t[count] : nullptr);
        size_ = count;
        return heap_ ? heap_.get() : local_;
    }

    void trim() {
        const uint64_t *in = limbs();
        while (size_ > 1 && in[size_ - 1] == -(in[size_ - 2] >> 63)) size_--;
    }

    static Wide sum(const Wide &a, const Wide &b, uint64_t flip) {
        Wide result;
        const int count = std::max(a.size_, b.size_) + 1;
        const uint64_t *left = a.limbs(), *right = b.limbs();
        const uint64_t left_sign = a.limb(count), right_sign = b.limb(count);
        uint64_t *out = result.resize(count);
        unsigned __int128 carry = flip & 1;
        for (int k = 0; k < count; k++, carry >>= 64) {
            carry += k < a.size_ ? left[k] : left_sign;
            out[k] = uint64_t(carry += (k < b.size_ ? right[k] : right_sign) ^ flip);
        }
        result.trim();
        return result;
    }

    Wide window(int first_bit, int count) const {  // `count` limbs, starting at any bit
        Wide result;
        uint64_t *out = result.resize(count);
        const int first = first_bit >> 6, offset = first_bit & 63;
        for (int k = 0; k < count; k++)
            out[k] = uint64_t(
                ((unsigned __int128)limb(first + k + 1) << 64 | limb(first + k)) >> offset);
        result.trim();
        return result;
    }

    static int compare(const Wide &a, const Wide &b) {
        if (a.negative() != b.negative()) return a.negative() ? -1 : 1;
        if (a.size_ != b.size_) return (a.size_ < b.size_) != a.negative() ? -1 : 1;
        const uint64_t *left = a.limbs(), *right = b.limbs();
        for (int k = a.size_ - 1; k >= 0; k--)
            if (left[k] != right[k]) return left[k] < right[k] ? -1 : 1;
        return 0;
    }
};

}  // namespace gf

// The two kinds of number that project-and-lift runs on: machine words, which throw `Overflow`
// rather than wrap, and Python ints, which need the GIL and have no limit.
#pragma once
#include <Python.h>

#include <cstdint>
#include <utility>

namespace gf::lift {

struct Overflow {};
struct PythonError {};  // the Python exception is already set

// Every stored word has passed through `stored`, so any three can be added without a check.
inline int64_t stored(int64_t x) {
    constexpr int64_t LARGEST = int64_t{1} << 61;
    if (x > LARGEST || x < -LARGEST) throw Overflow{};
    return x;
}

inline int64_t times(int64_t a, int64_t b) {
    int64_t product;
    if (__builtin_mul_overflow(a, b, &product)) throw Overflow{};
    return stored(product);
}

inline int64_t clamped(int64_t x) { return x; }

class Big {
public:
    Big(int64_t value = 0) : object(owned(PyLong_FromLongLong(value))) {}
    Big(int value) : Big(int64_t{value}) {}
    explicit Big(PyObject *borrowed) : object(owned(PyNumber_Index(borrowed))) {}
    Big(const Big &other) noexcept : object(other.object) { Py_INCREF(object); }
    Big &operator=(Big other) noexcept { return std::swap(object, other.object), *this; }
    ~Big() { Py_DECREF(object); }

    PyObject *get() const { return object; }
    Big operator-() const { return Big(PyNumber_Negative(object), Steal{}); }
    friend Big operator+(const Big &a, const Big &b) { return a.apply(PyNumber_Add, b); }
    friend Big operator-(const Big &a, const Big &b) { return a.apply(PyNumber_Subtract, b); }
    friend Big times(const Big &a, const Big &b) { return a.apply(PyNumber_Multiply, b); }
    // These round down where words round to zero; callers accept either.
    friend Big operator/(const Big &a, const Big &b) { return a.apply(PyNumber_FloorDivide, b); }
    friend Big operator%(const Big &a, const Big &b) { return a.apply(PyNumber_Remainder, b); }
    friend bool operator<(const Big &a, const Big &b) { return a.compare(Py_LT, b); }
    friend bool operator>(const Big &a, const Big &b) { return b < a; }
    friend bool operator<=(const Big &a, const Big &b) { return !(b < a); }
    friend bool operator>=(const Big &a, const Big &b) { return !(a < b); }
    friend bool operator==(const Big &a, const Big &b) { return a.compare(Py_EQ, b); }
    friend bool operator!=(const Big &a, const Big &b) { return !(a == b); }
    friend Big stored(const Big &x) { return x; }

    // The nearest word that can be negated.
    friend int64_t clamped(const Big &x) {
        int side;
        const int64_t word = PyLong_AsLongLongAndOverflow(x.object, &side);
        return side != 0 ? side * INT64_MAX : word + (word == INT64_MIN);
    }

private:
    struct Steal {};
    PyObject *object;

    Big(PyObject *fresh, Steal) : object(owned(fresh)) {}
    static PyObject *owned(PyObject *fresh) { return fresh ? fresh : throw PythonError{}; }
    Big apply(binaryfunc operation, const Big &other) const {
        return Big(operation(object, other.object), Steal{});
    }
    bool compare(int relation, const Big &other) const {
        return PyObject_RichCompareBool(object, other.object, relation) == 1;
    }
};

// About how many word operations one operation costs, to keep the time between polls even.
template <class Number> constexpr int64_t COST = 1;
template <> inline constexpr int64_t COST<Big> = 30;

template <class Number> Number absolute(const Number &x) { return x < 0 ? -x : x; }

template <class Number> Number common_divisor(Number a, Number b) {
    while (b != 0) a = std::exchange(b, a % b);
    return absolute(a);
}

}  // namespace gf::lift

"""Split a model file into words, and number the distinct ones, in one linear pass.

The text is UTF-8 without NUL, shorter than 2**31 bytes. Everything after this pass compares word
numbers, so no reader hashes a name or parses a numeral twice.
"""

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy
from libcpp.vector cimport vector

from graverfold.kernels.words cimport add_overflows, mix, multiply_overflows

import numpy as np


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void *address)


cdef enum:
    BATCH = 64


cdef struct Queued:
    uint64_t key
    const uint8_t *text
    int32_t size


cdef struct Slot:
    uint64_t key  # a word of up to 8 bytes is its own key; a longer one's has a zero byte first
    int32_t word  # the word's number plus 1, or 0 in an empty slot


cdef inline bint is_digit(uint8_t c) noexcept nogil:
    return b"0" <= c <= b"9"


cdef inline bint is_sign(uint8_t c) noexcept nogil:
    return c == b"+" or c == b"-"


cdef inline bint is_comparison(uint8_t c) noexcept nogil:
    return b"<" <= c <= b">"


cdef inline bint is_operator(uint8_t c) noexcept nogil:
    return is_sign(c) or is_comparison(c) or c in b"*^:]\\"


cdef inline uint8_t lowered(uint8_t c) noexcept nogil:
    return c + 32 if b"A" <= c <= b"Z" else c


cdef inline const uint8_t *past_digits(const uint8_t *p) noexcept nogil:
    while is_digit(p[0]):
        p += 1
    return p


cdef const uint8_t *past_lp_number(const uint8_t *p) noexcept nogil:
    """`2d1` is twice d1, so a Fortran exponent needs a point before it and a sign in it."""
    p = past_digits(p)
    if p[0] == b"/" and is_digit(p[1]):
        return past_digits(p + 1)
    cdef bint point = p[0] == b"."
    if point:
        p = past_digits(p + 1)
    cdef uint8_t letter = lowered(p[0])
    if (letter == b"e" or (letter == b"d" and point)) and is_sign(p[1]) and is_digit(p[2]):
        return past_digits(p + 2)
    return past_digits(p + 1) if letter == b"e" and is_digit(p[1]) else p


cdef const uint8_t *past_lp_word(const uint8_t *p) noexcept nogil:
    cdef int depth = 0
    if is_digit(p[0]) or (p[0] == b"." and is_digit(p[1])):
        return past_lp_number(p)
    if is_comparison(p[0]):
        return p + 1 + is_comparison(p[1])
    if is_operator(p[0]) or p[0] == b"[" or p[0] == b"/":
        return p + 1
    while p[0] > 32 and (depth or not is_operator(p[0])):  # x[i,-1] is one name
        depth += (p[0] == b"[") - (p[0] == b"]")
        p += 1
    return p


cdef bint small_number(const uint8_t *p, const uint8_t *end, int64_t *top,
                       int64_t *bottom) noexcept nogil:
    """Whether this is a decimal whose lowest terms fit machine words."""
    cdef int64_t value = 0, power = 0, exponent = 0, scale = 1, factor, _
    cdef bint negative = p[0] == b"-", point = False, digits = False, down
    p += is_sign(p[0])
    while p < end and (is_digit(p[0]) or (p[0] == b"." and not point)):
        if p[0] == b".":
            point = True
        elif multiply_overflows(value, 10, &value) or add_overflows(value, p[0] - 48, &value):
            return False
        else:
            digits = True
            power -= point
        p += 1
    if end - p > 1 and lowered(p[0]) in b"de" and is_digit((end - 1)[0]):
        down = p[1] == b"-"
        p += 1 + is_sign(p[1])
        while p < end and is_digit(p[0]) and exponent < 50:
            exponent = 10 * exponent + p[0] - 48
            p += 1
        power += -exponent if down else exponent
    if p != end or not digits:
        return False
    for _ in range(power):
        if multiply_overflows(value, 10, &value):
            return False
    for _ in range(-power):
        factor = 10
        if value % 2 == 0:
            value, factor = value // 2, 5
        if value % 5 == 0:
            value, factor = value // 5, factor // 5
        if multiply_overflows(scale, factor, &scale):
            return False
    top[0], bottom[0] = -value if negative else value, scale
    return True


cdef object copied(vector[int32_t] &values):
    result = np.empty(values.size(), np.int32)
    cdef int32_t[::1] out = result
    if values.size():
        memcpy(&out[0], values.data(), 4 * values.size())
    vector[int32_t]().swap(values)
    return result


cdef class Tokens:
    """`words[starts[i]:starts[i + 1]]` is line `numbers[i]`; empty lines are left out.

    `style` is "free" or "fixed" (MPS), "lp", or "plain" (split at blanks, without comments).
    Splitting stops at the end of the line in which `most` words are passed.
    """

    cdef readonly object words, starts, numbers, indented
    cdef bytes text
    cdef const uint8_t *base
    cdef vector[Slot] slots
    cdef vector[int32_t] found, offset, length
    cdef Queued[BATCH] queue
    cdef size_t count  # of the words found and queued

    def __init__(self, bytes text, str style, size_t most):
        cdef vector[int32_t] starts, numbers, indented
        cdef bint lp = style == "lp", fixed = style == "fixed", mps = fixed or style == "free"
        cdef int32_t number = 0
        cdef size_t before
        self.text, self.base = text, text
        cdef const uint8_t *p = self.base
        cdef const uint8_t *end
        self.slots.resize(1024)
        with nogil:
            while p[0] and self.count <= most:
                number += 1
                end = p
                while end[0] > 13 or (end[0] and end[0] != 10 and end[0] != 13):
                    end += 1
                before = self.count
                if lp:
                    self.split_lp(p, end)
                elif not (mps and p[0] in b"*$") and not (fixed and self.split_fixed(p, end)):
                    self.split_free(p, end)
                if self.count > before:
                    starts.push_back(before)
                    numbers.push_back(number)
                    indented.push_back(p[0] <= 32)
                p = end + (end[0] != 0) + (end[0] == 13 and end[1] == 10)
            starts.push_back(self.count)
            self.flush()
        self.words, self.starts, self.numbers = copied(self.found), copied(starts), copied(numbers)
        self.indented = copied(indented).astype(bool)

    cdef int split_free(self, const uint8_t *p, const uint8_t *end) except -1 nogil:
        cdef const uint8_t *start
        while p < end:
            start = p
            while p[0] > 32:
                p += 1
            if p > start:
                self.add(start, p - start)
            p += 1
        return 0

    cdef int split_lp(self, const uint8_t *p, const uint8_t *end) except -1 nogil:
        cdef const uint8_t *start
        while p < end and p[0] != b"\\":
            if p[0] <= 32:
                p += 1
            else:
                start, p = p, past_lp_word(p)
                self.add(start, p - start)
        return 0

    cdef int split_fixed(self, const uint8_t *p, const uint8_t *end) except -1 nogil:
        """Split at the columns of fixed MPS, if the line leaves the gaps between them blank."""
        cdef int[6] first = [1, 4, 14, 24, 39, 49]
        cdef int[6] last = [3, 12, 22, 36, 47, 61]
        cdef int[63] byte  # where each column starts, as a character may take several bytes
        cdef int field, k, stop = 0, size = end - p
        for k in range(63):
            byte[k] = stop
            stop += stop < size
            while p[stop] & 0xC0 == 0x80:
                stop += 1
        for field in range(6):
            for k in range(byte[last[field - 1]] if field else 0, byte[first[field]]):
                if p[k] != 32:
                    return 0
        if p[byte[61]] > 32:
            return 0
        for field in range(6):
            k, stop = byte[first[field]], byte[last[field]]
            while k < stop and p[k] <= 32:
                k += 1
            while k < stop and p[stop - 1] <= 32:
                stop -= 1
            if k < stop:
                self.add(p + k, stop - k)
        return 1

    cdef int add(self, const uint8_t *p, int32_t size) except -1 nogil:
        """Queue a word. Looking words up in batches lets their cache misses overlap."""
        cdef uint64_t key = 0, chunk
        cdef int32_t k
        if size <= 8:
            for k in range(size):
                key |= <uint64_t>p[k] << (8 * k)
        else:
            for k in range((size + 7) // 8):
                memcpy(&chunk, p + min(8 * k, size - 8), 8)
                key = mix(key ^ chunk)
            key <<= 8
        prefetch(&self.slots[self.home(key)])
        self.queue[self.count - self.found.size()] = Queued(key, p, size)
        self.count += 1
        return self.flush() if self.count - self.found.size() == BATCH else 0

    cdef inline size_t home(self, uint64_t key) noexcept nogil:
        return mix(mix(key)) & (self.slots.size() - 1)

    cdef int flush(self) except -1 nogil:
        cdef size_t k
        for k in range(self.count - self.found.size()):
            self.found.push_back(self.number(self.queue[k]))
        return self.grow() if 2 * self.offset.size() > self.slots.size() else 0

    cdef int32_t number(self, Queued item) except -1 nogil:
        cdef size_t at = self.home(item.key)
        cdef int32_t word
        while self.slots[at].word:
            word = self.slots[at].word - 1
            if self.slots[at].key == item.key and (item.size <= 8 or (
                self.length[word] == item.size
                and memcmp(self.base + self.offset[word], item.text, item.size) == 0
            )):
                return word
            at = (at + 1) & (self.slots.size() - 1)
        self.offset.push_back(item.text - self.base)
        self.length.push_back(item.size)
        self.slots[at] = Slot(item.key, self.offset.size())
        return self.offset.size() - 1

    cdef int grow(self) except -1 nogil:
        cdef vector[Slot] old
        cdef size_t at, mask = 2 * self.slots.size() - 1
        cdef Slot slot
        old.swap(self.slots)
        self.slots.resize(mask + 1)
        for slot in old:
            if slot.word:
                at = self.home(slot.key)
                while self.slots[at].word:
                    at = (at + 1) & mask
                self.slots[at] = slot
        return 0

    @property
    def distinct(self):
        return self.offset.size()

    def spell(self, const int32_t[:] words):
        """The text of each word."""
        cdef const char *text = <const char *>self.base
        return [
            PyUnicode_DecodeUTF8(text + self.offset[words[k]], self.length[words[k]], "replace")
            for k in range(words.shape[0])
        ]

    def initials(self):
        """The first byte of each distinct word."""
        result = np.empty(self.offset.size(), np.uint8)
        cdef uint8_t[::1] out = result
        cdef Py_ssize_t word
        for word in range(out.shape[0]):
            out[word] = self.base[self.offset[word]]
        return result

    def classify(self, dict codes):
        """Each distinct word's code, or 0. The keys are in lower case, and match any case."""
        result = np.zeros(self.offset.size(), np.int8)
        cdef signed char[::1] out = result
        cdef uint8_t[:, :, ::1] plausible = np.zeros((32, 256, 256), np.uint8)
        cdef const uint8_t *p
        cdef int32_t word, size
        cdef bytes key
        for key in map(str.encode, codes):
            plausible[len(key), key[0], key[len(key) - 1]] = True
        for word in range(out.shape[0]):
            p, size = self.base + self.offset[word], self.length[word]
            if size < 32 and plausible[size, lowered(p[0]), lowered(p[size - 1])]:
                out[word] = codes.get(p[:size].lower().decode("latin-1"), 0)
        return result

    def small_numbers(self):
        """Each distinct word in lowest terms, or 0/0 unless it is a decimal that fits words."""
        tops, bottoms = np.zeros((2, self.offset.size()), np.int64)
        cdef int64_t[::1] top = tops, bottom = bottoms
        cdef const uint8_t *p
        cdef Py_ssize_t word
        with nogil:
            for word in range(top.shape[0]):
                p = self.base + self.offset[word]
                small_number(p, p + self.length[word], &top[word], &bottom[word])
        return tops, bottoms

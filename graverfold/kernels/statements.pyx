"""The grammar of the objective, constraints and bounds of an LP file, over classified words.

    statement  = [name ":"] [signs number comparison] expression [comparison signs number | "free"]
    expression = a signed sum of  number | [number] ["*"] name | "[" squares "]" ["/" number]

Words are referred to by position. The caller gives them meaning, and words the errors.
"""

from libc.stdint cimport int8_t, int32_t

import numpy as np


cpdef enum Kind:
    NAME, NUMBER, INFINITY, PLUS, MINUS, LESS, GREATER, EQUAL, COLON, TIMES, POWER, OPEN, CLOSE,
    SLASH, FREE, OTHER


class Unexpected(Exception):
    """The arguments are a position and what should stand there."""


cdef class Parser:
    """Each table has a line for each field and a column for each item; -1 stands for none.

    statements: start, label, left sign, left number, left comparison, comparison, sign, number
    terms:      statement, sign, number, name
    squares:    statement, sign, number, name, second name or exponent, divisor
    """

    cdef const int8_t[::1] kinds
    cdef int32_t[:, ::1] statements, terms, squares
    cdef int32_t at, stop, statement, term, square

    def __init__(self, kinds, int32_t start, int32_t stop):
        self.kinds, self.at, self.stop = kinds, start, stop
        counts = np.bincount(kinds[start:stop], minlength=OTHER)
        most = 1 + counts[LESS] + counts[GREATER] + counts[EQUAL] + counts[FREE]
        self.statements = np.full((8, most), -1, np.int32)
        self.terms = np.empty((4, most + counts[PLUS] + counts[MINUS]), np.int32)
        self.squares = np.empty((6, counts[TIMES] + counts[POWER]), np.int32)

    def objective(self):
        self.label()
        self.expression(False)
        if self.at < self.stop:
            raise Unexpected(self.at, "+, - or the next section")
        self.statement += 1
        return self.tables()

    def comparisons(self, bint bounds):
        """Constraints, or bounds, whose expression is one name."""
        cdef int32_t start, sign
        cdef bint left
        while self.at < self.stop:
            self.label()
            start, sign = self.at, self.signs()
            left = NUMBER <= self.kind(0) <= INFINITY and LESS <= self.kind(1) <= EQUAL
            if left:
                self.note(2, sign)
                self.note(3, self.at)
                self.note(4, self.at + 1)
            self.at = self.at + 2 if left else start
            self.expression(bounds)
            if LESS <= self.kind(0) <= EQUAL:
                self.note(5, self.at)
                self.at += 1
                self.note(6, self.signs())
                if not NUMBER <= self.kind(0) <= INFINITY:
                    raise Unexpected(self.at, "a number (variables belong on the left)")
                self.note(7, self.at)
                self.at += 1
            elif bounds and not left and self.kind(0) == FREE:
                self.at += 1
            elif not left:
                raise Unexpected(self.at, "<=, >=, = or free" if bounds else "+, -, <=, >= or =")
            self.statement += 1
        return self.tables()

    cdef tables(self):
        return (
            np.asarray(self.statements)[:, :self.statement],
            np.asarray(self.terms)[:, :self.term],
            np.asarray(self.squares)[:, :self.square],
        )

    cdef inline int kind(self, int ahead) noexcept:
        return self.kinds[self.at + ahead] if self.at + ahead < self.stop else OTHER

    cdef inline void note(self, int field, int32_t value) noexcept:
        self.statements[field, self.statement] = value

    cdef void label(self) noexcept:
        self.note(0, self.at)
        if self.kind(1) == COLON and (self.kind(0) <= INFINITY or self.kind(0) == FREE):
            self.note(1, self.at)
            self.at += 2

    cdef int signs(self) noexcept:
        cdef int sign = 1
        while PLUS <= self.kind(0) <= MINUS:
            if self.kind(0) == MINUS:
                sign = -sign
            self.at += 1
        return sign

    cdef inline bint at_name(self) noexcept:
        return (self.kind(0) == NAME or self.kind(0) == FREE) and self.kind(1) != COLON

    cdef int32_t take(self, bint present, str expected) except -1:
        if not present:
            raise Unexpected(self.at, expected)
        self.at += 1
        return self.at - 1

    cdef int32_t coefficient(self) noexcept:
        cdef int32_t number = self.at
        if self.kind(0) != NUMBER:
            return -1
        self.at += 1
        if self.kind(0) == TIMES and self.kind(1) == NAME:
            self.at += 1
        return number

    cdef int expression(self, bint single) except -1:
        cdef int32_t sign, number, name
        if single:
            return self.add_term(1, -1, self.take(self.at_name(), "a variable"))
        if self.at == self.stop or LESS <= self.kind(0) <= EQUAL:
            return 0
        while True:
            sign = self.signs()
            if self.kind(0) == OPEN:
                self.bracket(sign)
            else:
                number, name = self.coefficient(), -1
                if number < 0 or self.at_name():
                    name = self.take(self.at_name(), "a number or a variable")
                self.add_term(sign, number, name)
            if not PLUS <= self.kind(0) <= MINUS:
                return 0

    cdef int add_term(self, int32_t sign, int32_t number, int32_t name) noexcept:
        self.terms[0, self.term], self.terms[1, self.term] = self.statement, sign
        self.terms[2, self.term], self.terms[3, self.term] = number, name
        self.term += 1
        return 0

    cdef int bracket(self, int32_t outer) except -1:
        cdef int32_t first = self.square, divisor = -1, sign, number, name, second, k
        self.at += 1
        while self.kind(0) != CLOSE:
            if self.square > first and not PLUS <= self.kind(0) <= MINUS:
                raise Unexpected(self.at, "+, - or ]")
            sign = outer * self.signs()
            number = self.coefficient()
            name = self.take(self.at_name(), "a variable")
            k = self.take(TIMES <= self.kind(0) <= POWER, "^ or *")
            if self.kinds[k] == POWER:
                second = self.take(self.kind(0) == NUMBER, "2")
            else:
                second = self.take(self.at_name(), "a variable")
            k = self.square
            self.squares[0, k], self.squares[1, k] = self.statement, sign
            self.squares[2, k], self.squares[3, k], self.squares[4, k] = number, name, second
            self.square += 1
        self.at += 1
        if self.kind(0) == SLASH:
            self.at += 1
            divisor = self.take(self.kind(0) == NUMBER, "2")
        for k in range(first, self.square):
            self.squares[5, k] = divisor
        return 0

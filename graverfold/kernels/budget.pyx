"""The time, memory and threads of one call, and the counters it keeps.

Kernels poll a `Budget` without the GIL. It takes the GIL some fifty times a second to let Ctrl-C
through and to measure the process, and raises `Stop` from inside the kernel at a limit.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

from graverfold.kernels.words cimport now

import numbers
from collections import Counter
from contextlib import contextmanager
from decimal import Decimal

from graverfold.kernels import machine

cdef double LOOK_INTERVAL = 0.02
cdef double SMALL_ALLOCATION = 1 << 20


class Stop(Exception):
    """A limit was reached. `status` is time_limit, memory_limit or interrupted."""

    def __init__(self, status):
        super().__init__(status)
        self.status = status


class TooWide(Exception):
    """A kernel outgrew the work or memory allowed to it. Another method may yet succeed."""


cdef object checked(value, name, kind, least):
    if isinstance(value, bool) or not isinstance(value, kind):
        noun = "an integer" if kind is numbers.Integral else "a number"
        raise TypeError(f"{name} must be {noun} or None, not {value!r}")
    if not value >= least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}")
    return value


cdef class Budget:
    """`memory_limit` bounds, in bytes, how far the process may grow during the call."""

    def __init__(self, time_limit=None, memory_limit=None, threads=None):
        real = (numbers.Real, Decimal)
        self.started = now()
        self.next_look = self.started + LOOK_INTERVAL
        self.deadline = INFINITY
        if time_limit is not None:
            self.deadline = self.started + min(checked(time_limit, "time_limit", real, 0), 1 << 60)
        self.stats = Counter()
        self.memo = {}  # what one search of a call leaves for the next
        self.threads = (machine.cores() if threads is None
                        else min(checked(threads, "threads", numbers.Integral, 1), 1024))
        if memory_limit is not None:
            self.memory_limit = int(min(checked(memory_limit, "memory_limit", real, 1), 1 << 62))
            self.resident_at_start = machine.resident()

    @property
    def seconds(self):
        return now() - self.started

    @property
    def seconds_left(self):
        return max(0.0, self.deadline - now())

    def memory_left(self):
        """The bytes that may still be taken."""
        if self.memory_limit is None:  # measured on first need: small solves never ask
            self.resident_at_start = machine.resident()
            self.memory_limit = machine.safe_memory()
        return self.memory_limit - (machine.resident() - self.resident_at_start)

    @property
    def table_room(self):
        """The bytes that one search's tables may take.

        It follows from the limits and not from what is free just now, so that runs agree.
        """
        return min(machine.installed_memory() // 2, self.memory_limit or 1 << 62) // 2

    def check(self):
        """Raise `Stop` if a limit has been reached."""
        self.poll()

    def reserve(self, size):
        """Raise `Stop` unless `size` more bytes fit."""
        self.reserve_bytes(min(size, 1 << 62))

    def cancel(self, status):
        """Make every thread that polls this budget stop."""
        self.cancelled = status
        self.next_look = -INFINITY

    @contextmanager
    def phase(self, name):
        """Add the time spent inside to `stats`."""
        cdef double start = now()
        try:
            yield
        finally:
            self.stats[f"{name}_seconds"] += now() - start

    cdef int poll(self) except -1 nogil:
        cdef double time = now()
        if time >= self.next_look or time >= self.deadline:
            with gil:
                self.look()
        return 0

    cdef int reserve_bytes(self, double size) except -1 nogil:
        if size > SMALL_ALLOCATION:
            with gil:
                if size > self.memory_left():
                    raise Stop("memory_limit")
        return 0

    cdef int look(self) except -1:
        if self.cancelled is not None:
            raise Stop(self.cancelled)
        PyErr_CheckSignals()
        if now() >= self.deadline:
            raise Stop("time_limit")
        if self.memory_left() < 0:
            raise Stop("memory_limit")
        self.next_look = now() + LOOK_INTERVAL
        return 0

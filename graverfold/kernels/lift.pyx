"""Graver bases and circuits by project-and-lift: the door to the templates in csrc/lift*.h."""

from cpython.ref cimport PyObject
from libc.stdint cimport SIZE_MAX, int64_t, uint8_t, uintptr_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from graverfold.kernels.budget cimport Budget
from graverfold.kernels.words cimport now

import numpy as np


cdef extern from "lift.h" namespace "gf::lift" nogil:
    enum Outcome:
        FAILED, DONE, OVERFLOWED, TOO_MANY

    cppclass Big:
        PyObject *get()

    cppclass Host:
        void *context
        int (*poll)(void *, size_t, size_t) except -1 nogil
        int (*reserve)(void *, double) except -1 nogil
        size_t most

    cppclass Task:
        size_t rows, columns
        const int64_t *indptr
        const int64_t *indices
        const void *data
        const void *below
        const void *above
        const uint8_t *free
        bint generated, circuits

    cppclass Answer[Number]:
        vector[Number] entries
        size_t minimal, unseen

    Outcome run_on_words(Task &, Host &, Answer[int64_t] &) except +
    Outcome run_on_objects(Task &, Host &, Answer[Big] &) except +

cdef double REPORT_INTERVAL = 0.1


cdef class Watch:
    cdef Budget budget
    cdef object report
    cdef double next_report


cdef int poll(void *watch, size_t lifted, size_t held) except -1 nogil:
    (<Watch>watch).budget.poll()
    if (<Watch>watch).report is not None and now() >= (<Watch>watch).next_report:
        with gil:
            (<Watch>watch).next_report = now() + REPORT_INTERVAL
            (<Watch>watch).report(lifted, held)
    return 0


cdef int reserve(void *watch, double size) except -1 nogil:
    return (<Watch>watch).budget.reserve_bytes(size)


cdef const void *address(array, bint words) except? NULL:
    """Where a contiguous array of words, or else of objects, starts. NULL for None."""
    cdef const int64_t[::1] view
    if array is None or len(array) == 0:
        return NULL
    if words:
        view = array
        return &view[0]
    if array.dtype != object or not array.flags.c_contiguous:
        raise TypeError("expected a contiguous array of Python ints")
    return <const void *><uintptr_t>array.ctypes.data


cdef Outcome checked(Outcome outcome) except FAILED:
    if outcome == OVERFLOWED:
        raise OverflowError("an entry passes the machine word")
    return outcome


cdef object on_words(Task &task, Host &host):
    cdef Answer[int64_t] answer
    cdef Outcome outcome
    cdef int64_t[:, ::1] out
    with nogil:
        outcome = run_on_words(task, host, answer)
    if checked(outcome) == TOO_MANY:
        return None
    out = result = np.empty((answer.minimal + answer.unseen, task.columns), np.int64)
    if not answer.entries.empty():
        memcpy(&out[0, 0], answer.entries.data(), answer.entries.size() * sizeof(int64_t))
    return result[:answer.minimal], result[answer.minimal:]


cdef object on_objects(Task &task, Host &host):
    cdef Answer[Big] answer
    cdef size_t k
    if checked(run_on_objects(task, host, answer)) == TOO_MANY:
        return None
    entries = [<object>answer.entries[k].get() for k in range(answer.entries.size())]
    result = np.array(entries, object).reshape(answer.minimal + answer.unseen, task.columns)
    return result[:answer.minimal], result[answer.minimal:]


def project_and_lift(matrix, bint generated, bint circuits, below, above,
                     const uint8_t[::1] free, most, Budget budget not None, report):
    """The minimal vectors of a lattice, and a basis of its vectors that use free columns only.

    The lattice is the kernel of `matrix`, or what its rows generate. Entry j is kept within
    [-below[j], above[j]], where -1 or None is no limit. Returns None once more than `most` vectors
    are held. If the matrix and limits are int64 this raises OverflowError past 2**61; if they are
    objects it holds the GIL. `report(lifted, held)` is called ten times a second.
    """
    cdef Watch watch = Watch.__new__(Watch)
    cdef bint words = matrix.data.dtype != object
    cdef Host host
    cdef Task task
    watch.budget, watch.report = budget, report
    host.context, host.poll, host.reserve = <void *>watch, poll, reserve
    host.most = SIZE_MAX if most is None else min(most, SIZE_MAX)
    arrays = [None if array is None else np.ascontiguousarray(array)
              for array in (matrix.indptr, matrix.indices, matrix.data, below, above)]
    task.rows, task.columns = matrix.shape
    task.indptr = <const int64_t *>address(arrays[0], True)
    task.indices = <const int64_t *>address(arrays[1], True)
    task.data = address(arrays[2], words)
    task.below, task.above = address(arrays[3], words), address(arrays[4], words)
    task.free = NULL
    if free is not None and task.columns > 0:
        task.free = &free[0]
    task.generated, task.circuits = generated, circuits
    return on_words(task, host) if words else on_objects(task, host)

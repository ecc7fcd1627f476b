"""The callback through which HiGHS polls a budget.

It is compiled because Python would raise Ctrl-C on entering a function of its own, before any
`try`, and HiGHS swallows whatever its callback raises.
"""

from graverfold.kernels.budget cimport Budget


cdef class Watch:
    """Asks HiGHS to stop at a limit of the budget, and keeps the reason in `error`."""

    cdef Budget budget
    cdef readonly object error

    def __init__(self, Budget budget):
        self.budget = budget

    def __call__(self, kind, message, report, answer, data):
        try:
            self.budget.poll()
        except BaseException as error:
            self.error = error
        answer.user_interrupt = self.error is not None

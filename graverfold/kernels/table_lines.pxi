# Dense tables, one line at a time. Along a line every form is affine, so the entries that meet a
# row are one interval, and a child's index advances by a constant step between clamps.

from libc.stdint cimport int32_t, uint16_t

from graverfold.kernels.budget cimport Budget, tick
from graverfold.kernels.table_plan cimport Form, Node, Plan, Term, main_fork, is_direct
from graverfold.kernels.vector_loops cimport Piece, add_capped, add_lines, keep_least
from graverfold.kernels.words cimport ceil_div, floor_div

cdef int64_t LONG_LINE = 256  # entries: so long a line is worth cutting by itself
cdef int64_t LINES_AT_ONCE = 256  # between two looks at the budget


cdef cppclass Walk:
    # The values of some forms at the start of each line of a box, whose last axis is the line.
    int axes, count
    const Form *forms
    vector[int64_t] extent, at, value, stride
    vector[int64_t] factor  # by axis, then form
    vector[Piece] along, across


cdef int64_t start_walk(Walk &w, Plan plan, const Node &node, const Form *forms, int count,
                        int64_t line) except -1 nogil:
    """Walk the node's axes from the given line on. Returns the length of a line."""
    cdef int f, a
    cdef int64_t k, stride = 1
    cdef Term term
    w.axes, w.count, w.forms = node.keys + 1, count, forms
    w.extent.resize(w.axes)
    w.at.resize(w.axes)
    w.value.resize(count)
    w.stride.resize(count)
    w.factor.assign(w.axes * count, 0)
    w.extent[0], w.at[node.keys] = node.extent, 0
    for a in range(node.keys):
        w.extent[a + 1] = plan.forms[node.first_form + a].extent
    for a in range(node.keys - 1, -1, -1):
        w.at[a] = line % w.extent[a] if line else 0
        line = line // w.extent[a] if line else 0
    for f in range(count - 1, -1, -1):
        w.value[f] = forms[f].base
        for k in range(forms[f].terms):
            term = plan.terms[forms[f].first_term + k]
            w.factor[term.axis * count + f] = term.factor
            w.value[f] += term.factor * w.at[term.axis]
    return w.extent[node.keys]


cdef inline void next_line(Walk &w) noexcept nogil:
    cdef int a = w.axes - 2, f
    while a >= 0 and w.at[a] + 1 == w.extent[a]:
        for f in range(w.count):
            w.value[f] -= w.factor[a * w.count + f] * w.at[a]
        w.at[a] = 0
        a -= 1
    if a >= 0:
        w.at[a] += 1
        for f in range(w.count):
            w.value[f] += w.factor[a * w.count + f]


cdef inline void keep_within(const Form &form, int64_t value, int64_t slope, int64_t *first,
                             int64_t *last) noexcept nogil:
    """Narrow [first, last) to the k at which value + slope * k is allowed."""
    cdef int64_t below = value, above = form.extent - 1 - value
    cdef bint has_floor = form.clamps >= 0, has_roof = form.clamps <= 0
    if slope < 0:
        slope, below, above, has_floor, has_roof = -slope, above, below, has_roof, has_floor
    if has_floor and below + slope * first[0] < 0:
        first[0] = ceil_div(-below, slope) if slope and below + slope * last[0] > 0 else last[0]
    if has_roof and first[0] < last[0] and slope * (last[0] - 1) > above:
        last[0] = floor_div(above, slope) + 1 if above >= slope * first[0] else first[0]


cdef inline void fill(Cost *line, int64_t first, int64_t last, Cost value) noexcept nogil:
    cdef int64_t k
    for k in range(first, last):
        line[k] = value


cdef inline int cut(const Walk &w, bint along_line, const int64_t *slopes, int64_t length,
                    vector[Piece] &pieces) except -1 nogil:
    """Cut the allowed part of range(length) into pieces on which some forms' index is affine.

    They are the forms that change along a line, or else all the others.
    """
    cdef int64_t first = 0, last = length, end, index, step, value, slope, top
    cdef const int64_t *on_line = w.factor.data() + (w.axes - 1) * w.count
    cdef int f
    pieces.clear()
    for f in range(w.count):
        if first < last and (on_line[f] != 0) == along_line:
            keep_within(w.forms[f], w.value[f], slopes[f], &first, &last)
    while first < last:
        index, step, end = 0, 0, last
        for f in range(w.count):
            if (on_line[f] != 0) != along_line:
                continue
            slope, top = slopes[f], w.forms[f].extent - 1
            value = w.value[f] + slope * first
            if slope == 0 or (slope > 0 and value >= top) or (slope < 0 and value <= 0):
                pass
            elif value < 0:
                end = min(end, first + ceil_div(-value, slope))
            elif value > top:
                end = min(end, first + ceil_div(value - top, -slope))
            else:
                step += slope * w.stride[f] if -top <= slope <= top else 0
                if not 0 <= value + slope * (end - 1 - first) <= top:
                    end = first + 1 + (floor_div(top - value, slope) if slope > 0
                                       else floor_div(value, -slope))
            index += min(max(value, 0), top) * w.stride[f]
        pieces.push_back(Piece(first, end, index, step))
        first = end
    return 0


cdef int add_child(Walk &w, Plan plan, const Node &child, const Cost *table, Cost *joint,
                   int64_t line, int64_t last_line, const Cost &ceiling,
                   Budget budget) except -1 nogil:
    """Add a child's table to some lines of its parent's table over (value, key).

    Where no form changes along both of the last two axes, neighbouring lines are cut alike, and
    go together.
    """
    cdef int64_t stride = 1, since_poll = 0, lines = 1
    cdef int64_t length = start_walk(w, plan, plan.nodes[child.parent],
                                     plan.forms.data() + child.first_form, child.keys, line)
    cdef int f, axis = max(w.axes - 2, 0)
    cdef const int64_t *on_line = w.factor.data() + (w.axes - 1) * w.count
    cdef const int64_t *across = w.factor.data() + axis * w.count
    cdef bint alike = w.axes > 1 and length < LONG_LINE
    cdef Cost *plane
    cdef Piece piece
    for f in range(child.keys - 1, -1, -1):
        w.stride[f] = stride
        stride *= w.forms[f].extent
        alike &= on_line[f] == 0 or across[f] == 0
    while line < last_line:
        plane = joint + line * length
        if alike:
            lines = min(w.extent[axis] - w.at[axis], last_line - line, LINES_AT_ONCE)
        cut(w, True, on_line, length, w.along)
        cut(w, False, across, 0 if w.along.empty() else lines, w.across)
        for piece in w.across:
            add_lines(plane, length, table, piece, w.along, ceiling)
        if not w.across.empty():
            fill(plane, 0, w.across.front().first * length, ceiling)
        fill(plane, 0 if w.across.empty() else w.across.back().last * length, lines * length,
             ceiling)
        w.at[axis] += lines - 1
        for f in range(w.count if lines > 1 else 0):
            w.value[f] += across[f] * (lines - 1)
        next_line(w)
        line += lines
        tick(budget, &since_poll, lines * length + 20)
    return 0


cdef inline int64_t line_count(Plan plan, const Node &node) noexcept nogil:
    if node.keys == 0:
        return 1
    return node.extent * (node.size // plan.forms[node.first_form + node.keys - 1].extent)


cdef inline int64_t form_value(Plan plan, const Form &form, int64_t x,
                               const int64_t *key) noexcept nogil:
    cdef int64_t value = form.base, k
    cdef Term term
    for k in range(form.terms):
        term = plan.terms[form.first_term + k]
        value += term.factor * (key[term.axis - 1] if term.axis else x)
    return value


cdef inline bint allowed_values(Plan plan, const Node &node, const int64_t *key, int64_t *first,
                                int64_t *last) noexcept nogil:
    """The interval of a node's values that its checks allow under one key; whether there is any."""
    cdef const Form *form = plan.forms.data() + node.first_form + node.keys
    cdef int f
    cdef Term term
    first[0], last[0] = 0, node.extent
    for f in range(node.checks):
        term = plan.terms[form[f].first_term]
        keep_within(form[f], form_value(plan, form[f], 0, key),
                    term.factor if term.axis == 0 else 0, first, last)
        if first[0] >= last[0]:
            return False
    return True

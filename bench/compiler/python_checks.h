/* The checked build: it stops wherever Python would raise an error, or would pass 64 bits. */

#ifndef PYTHON_CHECKS_H
#define PYTHON_CHECKS_H

#include <setjmp.h>
#include <stdbool.h>

#include "python_ints.h"

/* Whoever calls a checked function has called setjmp on `escape`. */
typedef struct {
    jmp_buf escape;
    const char *cause;
    int line;
    int32_t laps; /* of all loops, since the caller set this to 0 */
} py_failure;

/* Every function is told the line of the main file from which it was reached. */
typedef struct {
    py_failure *failure;
    int line;
} py_place;

static inline py_place py_line(py_place at, int line) { return (py_place){at.failure, line}; }

static inline void py_refuse(py_place at, bool wrong, const char *cause)
{
    if (__builtin_expect(wrong, 0)) {
        at.failure->cause = cause;
        at.failure->line = at.line;
        longjmp(at.failure->escape, 1);
    }
}

#define PY_TOO_LARGE "OverflowError: a result needs more than 64 bits, which is outside the subset"
#define PY_BY_ZERO "ZeroDivisionError: integer division or modulo by zero"
#define PY_NEGATIVE "ValueError: negative shift count"

static inline void py_checked_given(py_place at, bool given)
{
    py_refuse(at, !given, "UnboundLocalError: a variable is used before it is given a value");
}

/* Python would have been stopped long before, and nothing else could stop this in a thread. */
static inline void py_checked_lap(py_place at)
{
    py_refuse(at, ++at.failure->laps > 1 << 28, "TimeoutError: it hung in a loop");
}

static inline int64_t py_checked_index(py_place at, int64_t i, int64_t length)
{
    py_refuse(at, i < -length || i >= length, "IndexError: an index is out of bounds");
    return py_index(i, length);
}

static inline int64_t py_checked_add(py_place at, int64_t a, int64_t b)
{
    py_refuse(at, __builtin_add_overflow(a, b, &a), PY_TOO_LARGE);
    return a;
}

static inline int64_t py_checked_sub(py_place at, int64_t a, int64_t b)
{
    py_refuse(at, __builtin_sub_overflow(a, b, &a), PY_TOO_LARGE);
    return a;
}

static inline int64_t py_checked_mult(py_place at, int64_t a, int64_t b)
{
    py_refuse(at, __builtin_mul_overflow(a, b, &a), PY_TOO_LARGE);
    return a;
}

static inline int64_t py_checked_abs(py_place at, int64_t a)
{
    return a < 0 ? py_checked_sub(at, 0, a) : a;
}

static inline int64_t py_checked_floordiv(py_place at, int64_t a, int64_t b)
{
    py_refuse(at, b == 0, PY_BY_ZERO);
    return b == -1 ? py_checked_sub(at, 0, a) : a / b - (a % b != 0 && (a < 0) != (b < 0));
}

static inline int64_t py_checked_mod(py_place at, int64_t a, int64_t b)
{
    py_refuse(at, b == 0, PY_BY_ZERO);
    return py_mod(a, b);
}

static inline int64_t py_checked_rshift(py_place at, int64_t a, int64_t count)
{
    py_refuse(at, count < 0, PY_NEGATIVE);
    return py_shift_right(a, count);
}

static inline int64_t py_checked_lshift(py_place at, int64_t a, int64_t count)
{
    int64_t result = py_shift_left(a, count);
    py_refuse(at, py_checked_rshift(at, result, count) != a, PY_TOO_LARGE);
    return result;
}

static inline int64_t py_checked_pow(py_place at, int64_t base, int64_t exponent)
{
    int64_t result = exponent & 1 ? base : 1;
    while ((exponent >>= 1) > 0) {
        base = py_checked_mult(at, base, base);
        result = exponent & 1 ? py_checked_mult(at, result, base) : result;
    }
    return result;
}

#endif

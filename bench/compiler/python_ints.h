/* Python's operators on whole numbers, in 64 bits. Where Python would raise an error, they give a
 * value: 0 for a division by 0, and for a negative count what a very long shift gives. */

#ifndef PYTHON_INTS_H
#define PYTHON_INTS_H

#include <stdint.h>

/* C leaves it to the compiler whether >> keeps the sign. This refuses one that does not. */
typedef char py_shift_keeps_the_sign[(INT64_C(-8) >> 1) == -4 ? 1 : -1];

static inline int64_t py_min(int64_t a, int64_t b) { return b < a ? b : a; }
static inline int64_t py_max(int64_t a, int64_t b) { return b > a ? b : a; }
static inline int64_t py_abs(int64_t a) { return a < 0 ? -a : a; }

/* A negative index counts from the end. */
static inline int64_t py_index(int64_t i, int64_t length) { return i < 0 ? i + length : i; }

/* On a 32-bit processor, a division of 32 bits is one instruction, and one of 64 a long routine. */
static inline uint64_t py_divide(uint64_t a, uint64_t b)
{
    return sizeof(void *) < 8 && ((a | b) >> 32) == 0 ? (uint32_t)a / (uint32_t)b : a / b;
}

/* a // b rounds down, where C rounds towards zero. For a negative a, it is ~(~a // b). */
static inline int64_t py_floor_div(int64_t a, int64_t b)
{
    int64_t above = b < 0 ? -a : a, sign = above >> 63;
    return b == 0 ? 0 : (int64_t)py_divide((uint64_t)(above ^ sign), (uint64_t)py_abs(b)) ^ sign;
}

/* a % b has the sign of b, where in C it has that of a. */
static inline int64_t py_mod(int64_t a, int64_t b)
{
    int64_t rest = b == 0 || b == -1 ? 0 : a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

/* C defines no shift by 64 or more, and none of a negative number to the left. */
static inline int64_t py_shift_left(int64_t a, int64_t count)
{
    return (uint64_t)count < 64 ? (int64_t)((uint64_t)a << count) : 0;
}

static inline int64_t py_shift_right(int64_t a, int64_t count)
{
    return a >> ((uint64_t)count < 64 ? count : 63);
}

static inline int64_t py_power(int64_t base, int64_t exponent)
{
    uint64_t result = 1, square = (uint64_t)base;
    for (; exponent > 0; exponent >>= 1, square *= square) {
        result *= (exponent & 1) ? square : 1;
    }
    return (int64_t)result;
}

#endif

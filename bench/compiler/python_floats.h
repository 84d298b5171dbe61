/* Python's operators on floats. Where Python would raise an error, they give NaN or infinity. */

#ifndef PYTHON_FLOATS_H
#define PYTHON_FLOATS_H

#include <math.h>
#include <stdint.h>

#define PY_PI 3.141592653589793

/* Unlike fmin and fmax, these give their first argument if either is NaN. */
static inline double py_float_min(double a, double b) { return b < a ? b : a; }
static inline double py_float_max(double a, double b) { return b > a ? b : a; }

static inline double py_float_power(double a, double b) { return pow(a, b); }
static inline double py_radians(double degrees) { return degrees * (PY_PI / 180.0); }
static inline double py_degrees(double radians) { return radians * (180.0 / PY_PI); }

/* C defines no conversion of NaN, or of a number that does not fit. */
static inline int64_t py_int(double a) { return fabs(a) < 0x1p63 ? (int64_t)a : INT64_MIN; }
static inline int64_t py_ceil(double a) { return py_int(ceil(a)); }
static inline int64_t py_round(double a) { return py_int(nearbyint(a)); }

static inline int64_t py_floor(double a)
{
    return fabs(a) < 0x1p63 ? (int64_t)a - (a < (double)(int64_t)a) : INT64_MIN;
}

static inline double py_float_mod(double a, double b)
{
    double rest = fmod(a, b);
    return rest == 0.0 ? copysign(0.0, b) : (rest < 0.0) != (b < 0.0) ? rest + b : rest;
}

static inline double py_float_floor_div(double a, double b)
{
    double rest = fmod(a, b);
    double times = (a - rest) / b - (rest != 0.0 && (rest < 0.0) != (b < 0.0));
    return times == 0.0 ? copysign(0.0, a / b) : floor(times) + (times - floor(times) > 0.5);
}

#endif

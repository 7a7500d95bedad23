/* What the generated code needs: vectors, and the operations in which Python and C differ. */
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The equations are only fast when they are inlined. The start runs once, and can be long. */
#if defined(__clang__)
#define KERNEL static inline __attribute__((always_inline, unused))
#define SUBROUTINE static __attribute__((noinline, unused))
#define FMU_ONCE static __attribute__((optnone, noinline))
#elif defined(__GNUC__)
#define KERNEL static inline __attribute__((always_inline, unused))
#define SUBROUTINE static __attribute__((noinline, unused))
#define FMU_ONCE static __attribute__((optimize("O0", "fp-contract=off"), noinline))
#else
#define KERNEL static inline
#define SUBROUTINE static
#define FMU_ONCE static
#endif

enum { FMU_MESSAGE_SIZE = 1024 };

typedef long long Whole;
typedef unsigned long long Bits;

typedef struct {
    double *at;
    Whole size;
} Vector;

typedef struct {
    double *at;
    Whole size, width; /* lines, and values in each */
} Matrix;

/* A row of the variable table. NAN stands for a bound or value that there is not. */
typedef struct {
    const char *name;
    bool is_boolean;
    double start, minimum, maximum;
    double absent; /* allowed outside the range: it stands for a key that is left out */
    int follows;   /* until the host sets it, it takes this variable's value; or -1 */
    int slot;      /* of a continuous state of model exchange, in the state vector; or -1 */
    const char *allowed;
} FmuVariable;

KERNEL bool is_nan(double x) { return x != x; }
KERNEL bool is_inf(double x) { return fabs(x) == INFINITY; }
KERNEL bool is_finite(double x) { return fabs(x) < INFINITY; }
KERNEL double squared(double x) { return x * x; }
KERNEL double smaller(double a, double b) { return b < a ? b : a; }
KERNEL double larger(double a, double b) { return b > a ? b : a; }
KERNEL Whole smaller_whole(Whole a, Whole b) { return b < a ? b : a; }
KERNEL Whole larger_whole(Whole a, Whole b) { return b > a ? b : a; }

/* Towards zero. C leaves the conversion of NaN and of huge numbers undefined. */
KERNEL Whole whole(double x) { return is_nan(x) ? 0 : (Whole)larger(smaller(x, 4e18), -4e18); }

/* The remainder has the divisor's sign. */
KERNEL double floor_remainder(double a, double b) {
    const double rest = fmod(a, b);
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

KERNEL double floor_quotient(double a, double b) { return rint((a - floor_remainder(a, b)) / b); }

KERNEL Whole whole_remainder(Whole a, Whole b) {
    const Whole rest = b ? a % b : 0;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

KERNEL Whole whole_quotient(Whole a, Whole b) { return b ? (a - whole_remainder(a, b)) / b : 0; }

KERNEL Vector line_of(Matrix m, Whole i) { return (Vector){m.at + i * m.width, m.width}; }
KERNEL Vector flattened(Matrix m) { return (Vector){m.at, m.size * m.width}; }

/* As Python's v[first:end], for bounds that are not negative. */
KERNEL Vector slice_of(Vector v, Whole first, Whole end) {
    first = smaller_whole(first, v.size);
    return (Vector){v.at + first, larger_whole(smaller_whole(end, v.size) - first, 0)};
}

/* An index that counts from the end if it is negative, and never leaves the array. */
KERNEL Whole position_in(Whole size, Whole i) {
    return larger_whole(smaller_whole(i < 0 ? i + size : i, size - 1), 0);
}

/* Write the message for the host, and give false. */
static bool fmu_fail(char *message, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, FMU_MESSAGE_SIZE, format, arguments);
    va_end(arguments);
    return false;
}

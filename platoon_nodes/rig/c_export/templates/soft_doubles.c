/* Where doubles are worked out in software, most of a step goes into the library's division, its
 * exp, and its comparisons. These work in whole numbers, and leave unusual cases to the library.
 * Build with -DSOFT_DOUBLES=0 or 1 to choose for yourself. */
#ifndef SOFT_DOUBLES
#if defined(__arm__) && !(defined(__ARM_FP) && (__ARM_FP & 8))
#define SOFT_DOUBLES 1
#else
#define SOFT_DOUBLES 0
#endif
#endif

#if SOFT_DOUBLES
#define SOFT_INLINE static inline __attribute__((always_inline))
#define SOFT_APART static __attribute__((unused))
#define SOFT_SIGN (UINT64_C(1) << 63)
#define SOFT_ONE (UINT64_C(1) << 52) /* the mantissa's leading bit */

typedef union {
    double real;
    uint64_t bits;
} SoftDouble;

SOFT_INLINE int32_t soft_exponent(SoftDouble x) { return (int32_t)(x.bits >> 52 & 0x7FF) - 1023; }
SOFT_INLINE uint64_t soft_mantissa(SoftDouble x) { return (x.bits & (SOFT_ONE - 1)) | SOFT_ONE; }
SOFT_INLINE uint64_t soft_wide(uint64_t a, uint64_t b)
{
    return (uint64_t)(uint32_t)a * (uint32_t)b;
}

/* From a mantissa of 54 bits, the last of which rounds. */
SOFT_INLINE double soft_double(uint64_t sign, int32_t exponent, uint64_t mantissa)
{
    const uint64_t bits = ((uint64_t)(exponent + 1022) << 52) + ((mantissa + 1) >> 1);
    return (SoftDouble){.bits = sign | bits}.real;
}

/* Exactly a < b. */
SOFT_INLINE bool is_less(double a, double b)
{
    const uint64_t one = (SoftDouble){a}.bits, other = (SoftDouble){b}.bits;
    const uint32_t high = (uint32_t)(one >> 32), other_high = (uint32_t)(other >> 32);
    if (high << 1 >= 0xFFE00000u || other_high << 1 >= 0xFFE00000u) {
        return a < b;
    }
    if (high >> 31) {
        return one > other && (one | other) << 1;
    }
    return (int64_t)one < (int64_t)other;
}

/* Exactly a / b: long division in two digits, by a reciprocal that is never too great. */
SOFT_APART double divide(double a, double b)
{
    const SoftDouble above = {a}, below = {b};
    int32_t exponent = soft_exponent(above);
    if ((uint32_t)(exponent + 500) > 1000 || (uint32_t)(soft_exponent(below) + 500) > 1000) {
        return a / b;
    }
    const uint64_t divisor = soft_mantissa(below);
    uint64_t rest = soft_mantissa(above);
    if (rest < divisor) {
        rest <<= 1;
        exponent--;
    }
    const uint32_t top = (uint32_t)(divisor >> 21);
    uint32_t inverse = UINT32_MAX / ((top >> 16) + 1) << 15; /* of top + 1, times 2^63 */
    const uint64_t lack = SOFT_SIGN - soft_wide(inverse, top) - inverse;
    inverse += (uint32_t)(soft_wide(inverse, lack >> 31) >> 32);
    const uint32_t high = (uint32_t)(soft_wide(rest >> 22, inverse) >> 36);
    rest = (rest << 26) - high * divisor;
    const uint32_t low = (uint32_t)(soft_wide(rest >> 22, inverse) >> 35);
    rest = (rest << 27) - low * divisor;
    const uint64_t quotient = ((uint64_t)high << 27) + low + (rest >= divisor);
    const uint64_t sign = (above.bits ^ below.bits) & SOFT_SIGN;
    return soft_double(sign, exponent - soft_exponent(below), quotient);
}

/* a * b / 2^64, short by at most 2. */
SOFT_INLINE uint64_t soft_product(uint64_t a, uint64_t b)
{
    return soft_wide(a >> 32, b >> 32) + (soft_wide(a >> 32, b) >> 32)
            + (soft_wide(a, b >> 32) >> 32);
}

/* exp(x) to its last digit, as 2^k exp(r) with r from 0 to ln 2, in units of 2^-64. */
SOFT_APART double exp_of(double x)
{
    static const uint64_t terms[] = { /* 2^63 / n!, for n from 8 down to 1 */
@{terms}
    };
    static const uint64_t coarse[] = { /* 2^63 exp(n / 32) */
@{coarse}
    };
    const uint64_t ln2 = UINT64_C(0xB17217F7D1CF79AB), ln2_rest = 0xC9E3B398u;
    const SoftDouble given = {x};
    const int32_t exponent = soft_exponent(given);
    if (exponent < -12 || exponent > 8) {
        return exp(x);
    }
    const uint64_t size = soft_mantissa(given), log2_e = 0xB8AA3B29u;
    int32_t k = (int32_t)(soft_wide(size >> 21, log2_e) >> (30 - exponent) >> 32);
    uint64_t r = (size << (exponent + 12)) - (uint32_t)k * ln2
            - (soft_wide((uint32_t)k, ln2_rest) >> 32);
    if (r >= ln2) {
        r -= ln2;
        k++;
    }
    if (given.bits & SOFT_SIGN) {
        r = ln2 - r;
        k = -k - 1;
    }
    const uint64_t near = coarse[r >> 59], fine = r << 5 >> 5;
    uint64_t sum = terms[0];
    for (uint32_t n = 1; n < sizeof terms / sizeof terms[0]; n++) {
        sum = terms[n] + soft_product(sum, fine);
    }
    return soft_double(0, k, (near + soft_product(near, soft_product(sum, fine << 1))) >> 10);
}
#else
#define divide(a, b) ((a) / (b))
#define exp_of exp
#define is_less(a, b) ((a) < (b))
#endif

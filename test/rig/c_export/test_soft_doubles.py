"""The arithmetic for a processor with no doubles, against this computer's own."""

from c_programs import STRICT, needs, run
from support import few

from platoon_nodes import codegen

COMPARISON = """
#include <stdio.h>
#include "platoon.c"

static uint64_t drawn(void)
{
    static uint64_t x = 88172645463325252u;
    x ^= x << 13, x ^= x >> 7, x ^= x << 17;
    return x;
}

/* Also with long runs of equal bits, where rounding is closest. */
static double number(int least, int most)
{
    const uint64_t run = UINT64_MAX >> drawn() % 64, kind = drawn() % 5, bits = drawn();
    const uint64_t forms[] = {bits, bits | run, bits & ~run, bits & run, bits | ~run};
    const uint64_t exponent = (uint64_t)(1023 + least) + drawn() % (uint64_t)(most - least + 1);
    const uint64_t mantissa = forms[kind] & (SOFT_ONE - 1);
    return (SoftDouble){.bits = (drawn() & SOFT_SIGN) | exponent << 52 | mantissa}.real;
}

int main(void)
{
    long wrong = 0;
    long double worst = 0;
    for (long n = 0; n < COUNT; n++) {
        const double a = number(-1023, 1024), b = n % 2 ? number(-1023, 1024) : number(-3, 3);
        const SoftDouble ours = {divide(a, b)}, theirs = {a / b};
        wrong += ours.bits != theirs.bits && !(isnan(ours.real) && isnan(theirs.real));
        const double near = n % 3 ? nextafter(a, b) : a, pairs[][2] = {{a, b}, {a, near}, {a, -a}};
        for (int at = 0; at < 3; at++) {
            wrong += is_less(pairs[at][0], pairs[at][1]) != (pairs[at][0] < pairs[at][1]);
        }
        const double x = n < 1400 ? (double)(n - 700) * log(2.0) : number(-14, 8);
        const long double error = fabsl(exp_of(x) - expl(x)) / ldexp(1.0, ilogbl(expl(x)) - 52);
        worst = error <= worst ? worst : error;
    }
    printf("%ld %Lf", wrong, worst);
}
"""


@needs("gcc")
def test_division_and_comparison_are_exact_and_exp_is_right_to_its_last_digit(tmp_path):
    codegen(vehicle=1, out=tmp_path, steps=1)
    (tmp_path / "main.c").write_text(COMPARISON)
    flags = ["-O1", "-DSOFT_DOUBLES=1", f"-DCOUNT={few(500_000, 50_000_000)}"]
    run("gcc", *STRICT, *flags, "main.c", "-lm", "-o", "compare", cwd=tmp_path)
    wrong, worst = map(float, run(tmp_path / "compare").split())
    assert wrong == 0 and 0.4 < worst < 0.55

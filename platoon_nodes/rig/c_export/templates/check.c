/* Runs the controller through its vectors. Build it with the target's compiler and flags, and run
 * it there. It ends with 0 where every step is right.
 *
 * With -DCHECK_QUIET it needs no stdio. With -DCHECK_MEASURE it calls measured_step in place of
 * @{name}_step, as cortex_m4/board.c has it. */
#include "vectors.h"

#ifdef CHECK_QUIET
#define SAY(...) ((void)0)
#else
#include <stdio.h>
#define SAY(...) printf(__VA_ARGS__)
#endif

#ifdef CHECK_MEASURE
void measured_step(@{name}_state *s, const @{name}_constants *k,
        const @{name}_inputs *in, @{name}_outputs *out);
#define STEP measured_step
#else
#define STEP @{name}_step
#endif

int main(void)
{
    const unsigned long count = sizeof vectors / sizeof vectors[0];
    double worst = 0.0;
    @{name}_state state;

    @{name}_init(&state);
    for (unsigned long step = 0; step < count; step++) {
        const @{name}_outputs *expected = &vectors[step].out;
        @{name}_outputs out;
        if (step == VECTORS_FROM_RUN) {
            @{name}_new_target(&state);
        } else if (step == VECTORS_FROM_RUN + 1) {
            @{name}_pair(&state);
        }
        STEP(&state, @{name}_defaults(), &vectors[step].in, &out);
        const double error = fabs(out.command - expected->command);
        if (!(error <= VECTORS_TOLERANCE)) {
            SAY("FAILED at step %lu: the command is %.17g, and should be %.17g\n", step,
                    out.command, expected->command);
            return 1;
        }
        if (out.flag != expected->flag || out.mode != expected->mode
                || out.shielded != expected->shielded || out.stop_causes != expected->stop_causes) {
            SAY("FAILED at step %lu: flag, mode, shielded or stop_causes is wrong\n", step);
            return 1;
        }
        worst = error > worst ? error : worst;
    }
    SAY("PASSED: %d steps of a run and %lu with faults; commands differ by at most %.3g m/s^2\n",
            VECTORS_FROM_RUN, count - VECTORS_FROM_RUN, worst);
    return 0;
}

/* The controller as a program of its own. For each step it reads the numbers of @{name}_inputs, in
 * their order, and prints a line with those of @{name}_outputs. A `T` before them stands for a
 * call of @{name}_new_target, and a `P` for one of @{name}_pair. */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>

#include "@{name}.h"

static bool read_whole(int64_t *value) { return scanf("%" SCNd64, value) == 1; }
static bool read_real(double *value) { return scanf("%lf", value) == 1; }

int main(void)
{
    @{name}_state state;
    @{name}_inputs in;
    @{name}_outputs out;

    @{name}_init(&state);
    for (char first; scanf(" %c", &first) == 1;) {
        if (first == 'T') {
            @{name}_new_target(&state);
            continue;
        }
        if (first == 'P') {
            @{name}_pair(&state);
            continue;
        }
        ungetc((unsigned char)first, stdin);
        const bool is_whole = @{reads};
        if (!is_whole) {
            fputs("serve: expected the numbers of one step's inputs\n", stderr);
            return 2;
        }
        @{name}_step(&state, @{name}_defaults(), &in, &out);
        printf("%.17g %.17g %" PRId64 " %" PRId64 " %" PRId64 "\n", out.command, out.flag,
                out.mode, out.shielded, out.stop_causes);
        fflush(stdout);
    }
    return 0;
}

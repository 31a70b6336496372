/* @{title}: its inputs and outputs, a row for each step.
 * The first VECTORS_FROM_RUN are from a run of the scenario. Then comes a new target, and the rest
 * are bad inputs, with the answers of the Python that the C was generated from. */
#include <math.h>

#include "@{name}.h"

#define VECTORS_FROM_RUN @{from_run}
#define VECTORS_TOLERANCE @{tolerance} /* m/s^2 */

static const struct {
    @{name}_inputs in;
    @{name}_outputs out;
} vectors[] = {
@{rows}
};

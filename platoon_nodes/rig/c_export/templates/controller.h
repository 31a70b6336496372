@{about}

/* Call @{name}_init once, and then @{name}_step every @{NAME}_PERIOD_NS:
 *
 *     @{name}_state state;
 *     @{name}_init(&state);
 *     ...
 *     @{name}_step(&state, @{name}_defaults(), &inputs, &outputs);
 *
 * After a step, send the vehicle's beacon: that step's time, position, speed, command and flag.
 *
 * Build it as C99 with 64-bit doubles, with -ffp-contract=off, and never with -ffast-math. */
#ifndef @{NAME}_CONTROLLER_H
#define @{NAME}_CONTROLLER_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define @{NAME}_PERIOD_NS INT64_C(@{period_ns})

/* The bits of stop_causes. The vehicle drives on as soon as none is left. */
@{stop_causes}

/* The newest that has been heard from a neighbour. Leave it in place until a newer one comes. */
typedef struct {
@{beacon}
} @{name}_beacon;

typedef struct {
@{inputs}
} @{name}_inputs;

typedef struct {
@{outputs}
} @{name}_outputs;

/* In SI units, but for times whose names end in _ns. A copy may have other gains in `constants`,
 * though the scenario's bounds on errors then no longer hold. The rest depend on each other: to
 * change one of them, change the scenario and export it again. */
typedef struct {
@{constants}
} @{name}_constants;

/* All that changes. Each vehicle has one, and nothing else may write to it. */
typedef struct {
@{state}
} @{name}_state;

/* The scenario's constants, in read-only memory. */
const @{name}_constants *@{name}_defaults(void);

/* Forgets everything, the commands that still act on the vehicle too. Never call it for a new
 * target, nor while the vehicle speeds up. */
void @{name}_init(@{name}_state *s);

/* Call it when another vehicle comes to be ahead, just before the first step whose radar reading
 * is of that vehicle. A shield brakes fully for one that is too near, and uses no beacon's facts
 * until @{name}_pair is called. */
void @{name}_new_target(@{name}_state *s);

/* Call it after a new target, once you know that `predecessor` holds the beacons of that very
 * vehicle, and that it has the brakes of the scenario's. @{name}_init takes that for granted. */
void @{name}_pair(@{name}_state *s);

void @{name}_step(@{name}_state *s, const @{name}_constants *k,
        const @{name}_inputs *in, @{name}_outputs *out);

#ifdef __cplusplus
}
#endif

#endif

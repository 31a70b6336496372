/* @{title}, behind the co-simulation interface of FMI 2.0.
 *
 * Compile this file alone, with -ffp-contract=off. It takes the standard's headers from the tool
 * that imports it; with -DFMU_OWN_TYPES it needs none.
 *
 * The controller steps at the start time and once in each period after it. A communication step
 * runs those of its steps that fall within it, and the outputs hold in between. */
#ifdef FMU_OWN_TYPES
#include "fmi_types.h"
#define FMU_API FMI2_Export
#else
#if !defined(FMI2_FUNCTION_PREFIX) && !defined(FMI2_OVERRIDE_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX @{name}_
#endif
#include "fmi2Functions.h"
#define FMU_API
#endif

#include <stdlib.h>
#include <string.h>

#include "@{name}.c"

#define FMU_GUID "@{guid}"
#define FMU_LATEST 4e9 /* s */
/* The controller's clock at a time of 0, so that a reading can be older than that. */
#define FMU_EPOCH_NS INT64_C(1000000000000)
/* A tool sums its time in floats, so a time this near to a step's is taken as that step's. */
#define FMU_SLACK_NS (@{NAME}_PERIOD_NS / 10000)

/* By value reference. Only a parameter has limits. */
static const struct {
    const char *name;
    enum { FMU_INPUT, FMU_OUTPUT, FMU_PARAMETER } causality;
    double start, least, greatest;
} fmu_variables[] = {
@{variables}
};
#define FMU_COUNT (sizeof fmu_variables / sizeof fmu_variables[0])

typedef struct {
    double values[FMU_COUNT];
    @{name}_constants constants;
    @{name}_state state;
    int64_t due_ns; /* of the controller's next step, and negative before its first */
    double target; /* the input of that name, at the last step */
    bool is_paired; /* `sender` was the same then */
    bool is_initialized;
} FmuModel;

typedef struct {
    FmuModel model;
    fmi2CallbackFunctions tool;
    bool has_warned;
    char name[256];
} FmuInstance;

static fmi2Status fmu_say(fmi2Component c, fmi2Status status, const char *text, const char *about)
{
    const FmuInstance *fmu = c;
    if (fmu && fmu->tool.logger) {
        const char *category = status == fmi2Warning ? "logStatusWarning" : "logStatusError";
        fmu->tool.logger(fmu->tool.componentEnvironment, fmu->name, status, category, "%s%s", text,
                about);
    }
    return status;
}

static fmi2Status fmu_lacks(fmi2Component c, const char *what)
{
    return fmu_say(c, fmi2Error, "This FMU has no ", what);
}

static void *fmu_allocate(const fmi2CallbackFunctions *tool, size_t size)
{
    return tool->allocateMemory && tool->freeMemory ? tool->allocateMemory(1, size) : malloc(size);
}

static void fmu_release(const fmi2CallbackFunctions *tool, void *memory)
{
    (tool->allocateMemory && tool->freeMemory ? tool->freeMemory : free)(memory);
}

/* Negative for what is not a time. */
static int64_t in_ns(double time)
{
    return time >= 0.0 && time < FMU_LATEST ? FMU_EPOCH_NS + (int64_t)rint(time * 1e9) : -1;
}

static int64_t aged(int64_t read_ns, double age)
{
    return fabs(age) < FMU_LATEST ? read_ns - (int64_t)rint(age * 1e9) : -1;
}

/* A time that is NaN spoils its beacon, as any other NaN in it does. */
static void take_time(@{name}_beacon *beacon, double time)
{
    beacon->time_ns = in_ns(time);
    if (isnan(time)) {
        beacon->position = time;
    }
}

static void fmu_take_parameters(FmuModel *m)
{
    @{name}_constants k = *@{name}_defaults();
@{parameters}
    m->constants = k;
}

static void take_target(FmuModel *m, double target)
{
    if (target != m->target) {
        @{name}_new_target(&m->state);
    }
    m->target = target;
}

static void take_sender(FmuModel *m, double sender)
{
    if (sender == m->target) {
        @{name}_pair(&m->state);
    } else if (m->is_paired) {
        @{name}_new_target(&m->state);
    }
    m->is_paired = sender == m->target;
}

/* The controller's step that is due, by inputs that were set at `read_ns`. */
static void fmu_step(FmuModel *m, int64_t read_ns)
{
    @{name}_inputs in;
    @{name}_outputs out;
    in.time_ns = m->due_ns;
@{inputs}
    @{name}_step(&m->state, &m->constants, &in, &out);
@{outputs}
    m->due_ns += @{NAME}_PERIOD_NS;
}

FMU_API const char *fmi2GetTypesPlatform(void) { return "default"; }
FMU_API const char *fmi2GetVersion(void) { return "2.0"; }

FMU_API fmi2Status fmi2Reset(fmi2Component c)
{
    FmuInstance *fmu = c;
    if (!fmu) {
        return fmi2Error;
    }
    for (size_t at = 0; at < FMU_COUNT; at++) {
        fmu->model.values[at] = fmu_variables[at].start;
    }
    @{name}_init(&fmu->model.state);
    fmu->model.due_ns = -1;
    fmu->model.target = 0.0;
    fmu->model.is_paired = true;
    fmu->model.is_initialized = fmu->has_warned = false;
    return fmi2OK;
}

FMU_API fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid,
        fmi2String resources, const fmi2CallbackFunctions *tool, fmi2Boolean is_visible,
        fmi2Boolean logs)
{
    (void)resources, (void)is_visible, (void)logs;
    FmuInstance *fmu = tool ? fmu_allocate(tool, sizeof *fmu) : NULL;
    if (!fmu) {
        return NULL;
    }
    memset(fmu, 0, sizeof *fmu);
    memcpy(&fmu->tool, tool, sizeof *tool);
    strncat(fmu->name, name ? name : "", sizeof fmu->name - 1);
    if (type != fmi2CoSimulation || !guid || strcmp(guid, FMU_GUID) != 0) {
        fmu_say(fmu, fmi2Error, "Expected co-simulation, and the GUID ", FMU_GUID);
        fmu_release(tool, fmu);
        return NULL;
    }
    fmi2Reset(fmu);
    return fmu;
}

FMU_API void fmi2FreeInstance(fmi2Component c)
{
    if (c) {
        fmu_release(&((FmuInstance *)c)->tool, c);
    }
}

FMU_API fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance,
        fmi2Real tolerance, fmi2Real start, fmi2Boolean has_stop, fmi2Real stop)
{
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop;
    return in_ns(start) < 0 ? fmu_say(c, fmi2Error, "Expected a start time from 0 on", "") : fmi2OK;
}

FMU_API fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return c ? fmi2OK : fmi2Error; }

FMU_API fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
    FmuInstance *fmu = c;
    if (!fmu) {
        return fmi2Error;
    }
    fmu_take_parameters(&fmu->model);
    fmu->model.is_initialized = true;
    return fmi2OK;
}

FMU_API fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean is_final)
{
    (void)is_final;
    FmuInstance *fmu = c;
    if (!fmu || !fmu->model.is_initialized) {
        return fmu_say(c, fmi2Error, "A step must come after the initialization", "");
    }
    FmuModel *m = &fmu->model;
    const int64_t start_ns = in_ns(time), end_ns = in_ns(time + size);
    if (start_ns < 0 || end_ns < start_ns) {
        return fmu_say(c, fmi2Error, "Expected a time and a step size from 0 on", "");
    }
    if (m->due_ns < 0 || m->due_ns < start_ns - FMU_SLACK_NS) {
        m->due_ns = start_ns;
    } else if (m->due_ns > start_ns + @{NAME}_PERIOD_NS + FMU_SLACK_NS) {
        return fmu_say(c, fmi2Error, "Time has gone back; set an earlier state for that", "");
    }
    const int64_t read_ns = m->due_ns <= start_ns + FMU_SLACK_NS ? m->due_ns : start_ns;
    int64_t steps = 0;
    for (; m->due_ns < end_ns - FMU_SLACK_NS; steps++) {
        fmu_step(m, read_ns);
    }
    if (steps > 1 && !fmu->has_warned) {
        fmu->has_warned = true;
        return fmu_say(c, fmi2Warning, "The step is longer than the controller's period, so its "
                "inputs grow old and some of its commands are never applied", "");
    }
    return fmi2OK;
}

FMU_API fmi2Status fmi2Terminate(fmi2Component c) { return c ? fmi2OK : fmi2Error; }

FMU_API fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference which[], size_t count,
        fmi2Real values[])
{
    const FmuInstance *fmu = c;
    for (size_t at = 0; at < count; at++) {
        if (!fmu || which[at] >= FMU_COUNT) {
            return fmu_lacks(c, "such variable");
        }
        values[at] = fmu->model.values[which[at]];
    }
    return fmi2OK;
}

FMU_API fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference which[], size_t count,
        const fmi2Real values[])
{
    FmuInstance *fmu = c;
    for (size_t at = 0; at < count; at++) {
        const fmi2ValueReference own = which[at];
        if (!fmu || own >= FMU_COUNT) {
            return fmu_lacks(c, "such variable");
        }
        if (fmu_variables[own].causality != FMU_INPUT && fmu->model.is_initialized) {
            return fmu_say(c, fmi2Error, "It is too late to set ", fmu_variables[own].name);
        }
        if (fmu_variables[own].causality == FMU_PARAMETER && !(values[at] >= fmu_variables[own].least
                && values[at] <= fmu_variables[own].greatest)) {
            return fmu_say(c, fmi2Error, "This value is out of range for ", fmu_variables[own].name);
        }
        fmu->model.values[own] = values[at];
    }
    return fmi2OK;
}

FMU_API fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    const FmuInstance *fmu = c;
    if (!fmu || !saved || (!*saved && !(*saved = fmu_allocate(&fmu->tool, sizeof fmu->model)))) {
        return fmi2Error;
    }
    memcpy(*saved, &fmu->model, sizeof fmu->model);
    return fmi2OK;
}

FMU_API fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved)
{
    if (!c || !saved) {
        return fmi2Error;
    }
    memcpy(&((FmuInstance *)c)->model, saved, sizeof(FmuModel));
    return fmi2OK;
}

FMU_API fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    if (c && saved && *saved) {
        fmu_release(&((FmuInstance *)c)->tool, *saved);
        *saved = NULL;
    }
    return fmi2OK;
}

/* The standard wants the rest to be there, though this FMU has nothing for them to do. */

FMU_API fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean logs, size_t count,
        const fmi2String categories[])
{
    (void)c, (void)logs, (void)count, (void)categories;
    return fmi2OK;
}

#define FMU_NO_VARIABLES(function, type) \
    FMU_API fmi2Status function(fmi2Component c, const fmi2ValueReference which[], size_t count, \
            type values[]) \
    { \
        (void)which, (void)values; \
        return count ? fmu_lacks(c, "variables of that type") : fmi2OK; \
    }
FMU_NO_VARIABLES(fmi2GetInteger, fmi2Integer)
FMU_NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
FMU_NO_VARIABLES(fmi2GetString, fmi2String)
FMU_NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
FMU_NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
FMU_NO_VARIABLES(fmi2SetString, const fmi2String)

#define FMU_NO_STATUS(function, type) \
    FMU_API fmi2Status function(fmi2Component c, const fmi2StatusKind kind, type *value) \
    { \
        (void)c, (void)kind, (void)value; \
        return fmi2Discard; \
    }
FMU_NO_STATUS(fmi2GetStatus, fmi2Status)
FMU_NO_STATUS(fmi2GetRealStatus, fmi2Real)
FMU_NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
FMU_NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
FMU_NO_STATUS(fmi2GetStringStatus, fmi2String)

#define FMU_NO_DERIVATIVES(function, type) \
    FMU_API fmi2Status function(fmi2Component c, const fmi2ValueReference which[], size_t count, \
            const fmi2Integer orders[], type values[]) \
    { \
        (void)which, (void)count, (void)orders, (void)values; \
        return fmu_lacks(c, "derivatives"); \
    }
FMU_NO_DERIVATIVES(fmi2SetRealInputDerivatives, const fmi2Real)
FMU_NO_DERIVATIVES(fmi2GetRealOutputDerivatives, fmi2Real)

FMU_API fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference of[],
        size_t of_count, const fmi2ValueReference by[], size_t by_count, const fmi2Real direction[],
        fmi2Real values[])
{
    (void)of, (void)of_count, (void)by, (void)by_count, (void)direction, (void)values;
    return fmu_lacks(c, "derivatives");
}

FMU_API fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size)
{
    (void)saved, (void)size;
    return fmu_lacks(c, "serialized state");
}

FMU_API fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[],
        size_t size)
{
    (void)saved, (void)bytes, (void)size;
    return fmu_lacks(c, "serialized state");
}

FMU_API fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
        fmi2FMUstate *saved)
{
    (void)bytes, (void)size, (void)saved;
    return fmu_lacks(c, "serialized state");
}

FMU_API fmi2Status fmi2CancelStep(fmi2Component c) { return fmu_lacks(c, "step to cancel"); }

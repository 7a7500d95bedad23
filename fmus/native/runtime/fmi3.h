/* The calls of FMI 3.0. */
#include "fmi3Functions.h"

#define FMU_VERSION 3
#define FMU_OK fmi3OK
#define FMU_ERROR fmi3Error

typedef fmi3Status FmuStatus;
typedef fmi3Boolean FmuBoolean;
typedef struct {
    fmi3LogMessageCallback logger;
    fmi3InstanceEnvironment environment;
    bool logging;
} FmuHost;

#define FMU_CATEGORY "logStatusError" /* the only one */

static void fmu_log(const FmuHost *host, const char *name, const char *message) {
    if (host->logger && host->logging) {
        host->logger(host->environment, fmi3Error, FMU_CATEGORY, message);
    }
}

#include "instance.h"
#include "exchange.h"

#define FMU_INSTANTIATION \
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible, fmi3Boolean logging
#define FMU_LOGGER fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger
#define FMU_REFERENCES fmi3Instance c, const fmi3ValueReference references[], size_t count

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateCoSimulation(FMU_INSTANTIATION, fmi3Boolean event_mode,
                                         fmi3Boolean early_return,
                                         const fmi3ValueReference intermediates[], size_t count,
                                         FMU_LOGGER, fmi3IntermediateUpdateCallback update) {
    return fmu_new(name, token, FMU_CO_SIMULATION, (FmuHost){logger, environment, logging});
}

fmi3Instance fmi3InstantiateModelExchange(FMU_INSTANTIATION, FMU_LOGGER) {
    return fmu_new(name, token, FMU_MODEL_EXCHANGE, (FmuHost){logger, environment, logging});
}

fmi3Instance fmi3InstantiateScheduledExecution(FMU_INSTANTIATION, FMU_LOGGER,
                                               fmi3ClockUpdateCallback update,
                                               fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock) {
    return fmu_new(name, token, FMU_OTHER_KIND, (FmuHost){logger, environment, logging});
}

void fmi3FreeInstance(fmi3Instance c) { fmu_free(c); }

/* The switch acts on the named categories, or on all if there are none. */
fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t count,
                               const fmi3String categories[]) {
    if (!c) return fmi3Error;
    bool named = count == 0;
    for (size_t i = 0; i < count; i++) named = named || strcmp(categories[i], FMU_CATEGORY) == 0;
    if (named) ((FmuInstance *)c)->host.logging = on;
    return fmi3OK;
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start,
                                       fmi3Boolean has_stop, fmi3Float64 stop) {
    return fmu_set_up(c, start, has_stop, stop);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return fmu_end_initialisation(c); }
fmi3Status fmi3Terminate(fmi3Instance c) { return c ? fmi3OK : fmi3Error; }
fmi3Status fmi3Reset(fmi3Instance c) { return fmu_reset(c); }

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 step, fmi3Boolean no_rollback,
                      fmi3Boolean *event, fmi3Boolean *terminate, fmi3Boolean *returned_early,
                      fmi3Float64 *reached) {
    const fmi3Status status = FMU_CALL(c, fmu_do_step, time, step);
    if (event) *event = false;
    if (terminate) *terminate = false;
    if (returned_early) *returned_early = false;
    if (reached) *reached = status == fmi3OK ? time + step : time;
    return status;
}

/* Every variable is a scalar, so there is one value for each reference. */
#define FMU_ACCESS(name, Type, function) \
    fmi3Status name(FMU_REFERENCES, Type values[], size_t size) { \
        if (size != count) return FMU_CALL(c, fmu_refuse, "arrays"); \
        return FMU_CALL(c, function, references, count, values); \
    }

FMU_ACCESS(fmi3GetFloat64, fmi3Float64, fmu_get_reals)
FMU_ACCESS(fmi3SetFloat64, const fmi3Float64, fmu_set_reals)
FMU_ACCESS(fmi3GetBoolean, fmi3Boolean, fmu_get_booleans)
FMU_ACCESS(fmi3SetBoolean, const fmi3Boolean, fmu_set_booleans)

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *saved) {
    return FMU_CALL(c, fmu_save, saved);
}

fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState saved) {
    return FMU_CALL(c, fmu_restore, saved);
}

fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *saved) { return fmu_forget(saved); }

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState saved, size_t *size) {
    *size = FMU_SERIALISED_SIZE;
    return fmi3OK;
}

fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState saved, fmi3Byte bytes[],
                                 size_t size) {
    return FMU_CALL(c, fmu_serialise, saved, bytes, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size,
                                   fmi3FMUState *saved) {
    return FMU_CALL(c, fmu_deserialise, bytes, size, saved);
}

/* ---- Model exchange ---- */

#define FMU_STATES(name, Type, function) \
    fmi3Status name(fmi3Instance c, Type values[], size_t count) { \
        return FMU_CALL(c, function, values, count); \
    }
#define FMU_DIRECTION \
    const fmi3ValueReference knowns[], size_t known_count, const fmi3Float64 seed[], \
    size_t seed_size, fmi3Float64 values[], size_t size

FMU_STATES(fmi3SetContinuousStates, const fmi3Float64, fmu_set_states)
FMU_STATES(fmi3GetContinuousStates, fmi3Float64, fmu_get_states)
FMU_STATES(fmi3GetContinuousStateDerivatives, fmi3Float64, fmu_get_rates)
FMU_STATES(fmi3GetNominalsOfContinuousStates, fmi3Float64, fmu_get_nominals)

fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) { return FMU_CALL(c, fmu_set_time, time); }

fmi3Status fmi3EnterEventMode(fmi3Instance c) {
    return FMU_CALL(c, fmu_exchanges, FMU_CONTINUOUS_COUNT);
}

fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) {
    return FMU_CALL(c, fmu_exchanges, FMU_CONTINUOUS_COUNT);
}

fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *count) {
    *count = FMU_CONTINUOUS_COUNT;
    return fmi3OK;
}

fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *count) {
    *count = 0;
    return fmi3OK;
}

fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 values[], size_t count) {
    return count == 0 ? fmi3OK : FMU_CALL(c, fmu_refuse, "event indicators");
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean no_rollback, fmi3Boolean *event,
                                       fmi3Boolean *terminate) {
    *terminate = false;
    return FMU_CALL(c, fmu_accept, false, event);
}

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *terminate,
                                    fmi3Boolean *nominals_changed, fmi3Boolean *values_changed,
                                    fmi3Boolean *has_event, fmi3Float64 *event_time) {
    *again = *terminate = *nominals_changed = *has_event = false;
    *event_time = 0;
    return FMU_CALL(c, fmu_accept, true, values_changed);
}

fmi3Status fmi3GetDirectionalDerivative(FMU_REFERENCES, FMU_DIRECTION) {
    if (size != count || seed_size != known_count) return FMU_CALL(c, fmu_refuse, "arrays");
    return FMU_CALL(c, fmu_get_slopes, references, count, knowns, known_count, seed, values);
}

/* ---- The standard wants every other function to be there too ---- */

#define FMU_NO_TYPE(name, ...) \
    fmi3Status name(FMU_REFERENCES, __VA_ARGS__) { return FMU_CALL(c, fmu_refuse_type, count); }
#define FMU_NO_SCALAR(Type) \
    FMU_NO_TYPE(fmi3Get##Type, fmi3##Type values[], size_t size) \
    FMU_NO_TYPE(fmi3Set##Type, const fmi3##Type values[], size_t size)
#define FMU_UNSUPPORTED(name, ...) \
    fmi3Status name(__VA_ARGS__) { return FMU_CALL(c, fmu_refuse, #name); }

FMU_NO_SCALAR(Float32)
FMU_NO_SCALAR(Int8)
FMU_NO_SCALAR(UInt8)
FMU_NO_SCALAR(Int16)
FMU_NO_SCALAR(UInt16)
FMU_NO_SCALAR(Int32)
FMU_NO_SCALAR(UInt32)
FMU_NO_SCALAR(Int64)
FMU_NO_SCALAR(UInt64)
FMU_NO_SCALAR(String)
FMU_NO_TYPE(fmi3GetBinary, size_t sizes[], fmi3Binary values[], size_t size)
FMU_NO_TYPE(fmi3SetBinary, const size_t sizes[], const fmi3Binary values[], size_t size)
FMU_NO_TYPE(fmi3GetClock, fmi3Clock values[])
FMU_NO_TYPE(fmi3SetClock, const fmi3Clock values[])
FMU_NO_TYPE(fmi3GetIntervalDecimal, fmi3Float64 values[], fmi3IntervalQualifier qualifiers[])
FMU_NO_TYPE(fmi3GetIntervalFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
            fmi3IntervalQualifier qualifiers[])
FMU_NO_TYPE(fmi3GetShiftDecimal, fmi3Float64 values[])
FMU_NO_TYPE(fmi3GetShiftFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[])
FMU_NO_TYPE(fmi3SetIntervalDecimal, const fmi3Float64 values[])
FMU_NO_TYPE(fmi3SetIntervalFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
FMU_NO_TYPE(fmi3SetShiftDecimal, const fmi3Float64 values[])
FMU_NO_TYPE(fmi3SetShiftFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])

FMU_UNSUPPORTED(fmi3EnterStepMode, fmi3Instance c)
FMU_UNSUPPORTED(fmi3EnterConfigurationMode, fmi3Instance c)
FMU_UNSUPPORTED(fmi3ExitConfigurationMode, fmi3Instance c)
FMU_UNSUPPORTED(fmi3EvaluateDiscreteStates, fmi3Instance c)
FMU_UNSUPPORTED(fmi3GetNumberOfVariableDependencies, fmi3Instance c, fmi3ValueReference reference,
                size_t *count)
FMU_UNSUPPORTED(fmi3GetVariableDependencies, fmi3Instance c, fmi3ValueReference reference,
                size_t elements[], fmi3ValueReference knowns[], size_t known_elements[],
                fmi3DependencyKind kinds[], size_t count)
FMU_UNSUPPORTED(fmi3GetAdjointDerivative, FMU_REFERENCES, FMU_DIRECTION)
FMU_UNSUPPORTED(fmi3GetOutputDerivatives, FMU_REFERENCES, const fmi3Int32 orders[],
                fmi3Float64 values[], size_t size)
FMU_UNSUPPORTED(fmi3ActivateModelPartition, fmi3Instance c, fmi3ValueReference clock,
                fmi3Float64 time)

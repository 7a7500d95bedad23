/* The calls of FMI 2.0. */
#include "fmi2Functions.h"

#define FMU_VERSION 2
#define FMU_OK fmi2OK
#define FMU_ERROR fmi2Error

typedef fmi2Status FmuStatus;
typedef fmi2Boolean FmuBoolean;
typedef struct {
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
} FmuHost;

/* The logger takes a printf format, but not every host fills it in: leave nothing to fill. */
static void fmu_log(const FmuHost *host, const char *name, const char *message) {
    char text[FMU_MESSAGE_SIZE + sizeof "percent"] = {0};
    size_t length = 0;
    for (; *message && length < FMU_MESSAGE_SIZE; message++) {
        const size_t size = *message == '%' ? strlen("percent") : 1;
        memcpy(text + length, *message == '%' ? "percent" : message, size);
        length += size;
    }
    if (host->logger) host->logger(host->environment, name, fmi2Error, "logStatusError", text);
}

#include "instance.h"
#include "exchange.h"

#define FMU_REFERENCES fmi2Component c, const fmi2ValueReference references[], size_t count

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    FmuHost host = {NULL, NULL};
    if (callbacks) host = (FmuHost){callbacks->logger, callbacks->componentEnvironment};
    const FmuKind kind = type == fmi2CoSimulation ? FMU_CO_SIMULATION : FMU_MODEL_EXCHANGE;
    return fmu_new(name, guid, kind, host);
}

void fmi2FreeInstance(fmi2Component c) { fmu_free(c); }

/* In FMI 2.0 the switch is for debug messages, of which there are none. Errors are always logged. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count,
                               const fmi2String categories[]) {
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    return fmu_set_up(c, start, false, stop); /* released programs may step beyond the stop */
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return c ? fmi2OK : fmi2Error; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmu_end_initialisation(c); }
fmi2Status fmi2Terminate(fmi2Component c) { return c ? fmi2OK : fmi2Error; }
fmi2Status fmi2Reset(fmi2Component c) { return fmu_reset(c); }

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
    return FMU_CALL(c, fmu_do_step, time, step);
}

fmi2Status fmi2GetReal(FMU_REFERENCES, fmi2Real values[]) {
    return FMU_CALL(c, fmu_get_reals, references, count, values);
}

fmi2Status fmi2SetReal(FMU_REFERENCES, const fmi2Real values[]) {
    return FMU_CALL(c, fmu_set_reals, references, count, values);
}

fmi2Status fmi2GetBoolean(FMU_REFERENCES, fmi2Boolean values[]) {
    return FMU_CALL(c, fmu_get_booleans, references, count, values);
}

fmi2Status fmi2SetBoolean(FMU_REFERENCES, const fmi2Boolean values[]) {
    return FMU_CALL(c, fmu_set_booleans, references, count, values);
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved) {
    return FMU_CALL(c, fmu_save, saved);
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved) {
    return FMU_CALL(c, fmu_restore, saved);
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved) { return fmu_forget(saved); }

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size) {
    *size = FMU_SERIALISED_SIZE;
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[],
                                 size_t size) {
    return FMU_CALL(c, fmu_serialise, saved, bytes, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *saved) {
    return FMU_CALL(c, fmu_deserialise, bytes, size, saved);
}

/* A step is never discarded or pending, so only these two have an answer. */
fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    if (!c || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((FmuInstance *)c)->now.time;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    *value = fmi2False;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

#define FMU_NO_STATUS(name, Type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, Type *value) { return fmi2Discard; }
#define FMU_NO_TYPE(name, Type) \
    fmi2Status name(FMU_REFERENCES, Type values[]) { return FMU_CALL(c, fmu_refuse_type, count); }
#define FMU_UNSUPPORTED(name, ...) \
    fmi2Status name(__VA_ARGS__) { return FMU_CALL(c, fmu_refuse, #name); }

FMU_NO_STATUS(fmi2GetStatus, fmi2Status)
FMU_NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
FMU_NO_STATUS(fmi2GetStringStatus, fmi2String)
FMU_NO_TYPE(fmi2GetInteger, fmi2Integer)
FMU_NO_TYPE(fmi2SetInteger, const fmi2Integer)
FMU_NO_TYPE(fmi2GetString, fmi2String)
FMU_NO_TYPE(fmi2SetString, const fmi2String)
FMU_UNSUPPORTED(fmi2CancelStep, fmi2Component c)
FMU_UNSUPPORTED(fmi2SetRealInputDerivatives, FMU_REFERENCES, const fmi2Integer orders[],
                const fmi2Real values[])
FMU_UNSUPPORTED(fmi2GetRealOutputDerivatives, FMU_REFERENCES, const fmi2Integer orders[],
                fmi2Real values[])

/* ---- Model exchange ---- */

#define FMU_STATES(name, Type, function) \
    fmi2Status name(fmi2Component c, Type values[], size_t count) { \
        return FMU_CALL(c, function, values, count); \
    }

FMU_STATES(fmi2SetContinuousStates, const fmi2Real, fmu_set_states)
FMU_STATES(fmi2GetContinuousStates, fmi2Real, fmu_get_states)
FMU_STATES(fmi2GetDerivatives, fmi2Real, fmu_get_rates)
FMU_STATES(fmi2GetNominalsOfContinuousStates, fmi2Real, fmu_get_nominals)

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) { return FMU_CALL(c, fmu_set_time, time); }
fmi2Status fmi2EnterEventMode(fmi2Component c) { return c ? fmi2OK : fmi2Error; }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return c ? fmi2OK : fmi2Error; }

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real values[], size_t count) {
    return count == 0 ? fmi2OK : FMU_CALL(c, fmu_refuse, "event indicators");
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback,
                                       fmi2Boolean *event, fmi2Boolean *terminate) {
    *terminate = fmi2False;
    return FMU_CALL(c, fmu_accept, false, event);
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    memset(info, 0, sizeof *info);
    return FMU_CALL(c, fmu_accept, true, &info->valuesOfContinuousStatesChanged);
}

fmi2Status fmi2GetDirectionalDerivative(FMU_REFERENCES, const fmi2ValueReference knowns[],
                                        size_t known_count, const fmi2Real seed[],
                                        fmi2Real values[]) {
    return FMU_CALL(c, fmu_get_slopes, references, count, knowns, known_count, seed, values);
}

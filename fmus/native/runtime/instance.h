/* One instance of the model, as both FMI versions use it. A call that fails gives false. */

/* A step may pass the stop time by this share of it: more than rounding adds to 1e9 steps. */
#define FMU_TIME_ROUNDING 1e-6

/* All that a saved state holds. The constants follow from the parameters' values. */
typedef struct {
    char token[40];
    double time;
    double values[FMU_VARIABLE_COUNT]; /* by value reference; a Boolean is 0 or 1 */
    double state[FMU_STATE_SIZE + FMU_MEMORY_SIZE];
    double accepted[FMU_STATE_SIZE]; /* model exchange: the state after the last whole step */
    unsigned char set_by_host[FMU_VARIABLE_COUNT];
    unsigned char started; /* the parameters' values have been applied */
    unsigned char running; /* the initialisation is over */
    unsigned char awaits_inputs; /* no step yet, and not all inputs were zero at the start */
} FmuSaved;

typedef struct {
    FmuSaved now;
    FmuKept kept;
    FmuHost host;
    char *name;
    double stop; /* of this experiment, so it is no part of a saved state */
    /* Model exchange, and what follows there from the present states and inputs. */
    bool exchange, is_current;
    double settled[FMU_STATE_SIZE], rates[FMU_STATE_SIZE];
    char message[FMU_MESSAGE_SIZE];
} FmuInstance;

/* After the variables' value references come the time's, and the continuous states' rates. */
enum { FMU_TIME = FMU_VARIABLE_COUNT, FMU_FIRST_RATE };
enum { FMU_SERIALISED_SIZE = sizeof(FmuSaved) + sizeof(unsigned long long) };

static void fmu_print(const char *name, const char *message) {
    const char *pieces[] = {name, ": ", message, "\n"};
    for (int i = 0; i < 4; i++) fputs(pieces[i], stderr);
    fflush(stderr);
}

/* Tell the host of a call that failed, and give its status. */
static FmuStatus fmu_status(FmuInstance *fmu, bool succeeded) {
    if (succeeded) return FMU_OK;
    if (fmu->now.values[FMU_VARIABLE_COUNT - 1] != 0) { /* the last variable is print_errors */
        fmu_print(fmu->name, fmu->message);
    }
    fmu_log(&fmu->host, fmu->name, fmu->message);
    return FMU_ERROR;
}

/* The status of a call on an instance, which may be null. */
#define FMU_CALL(instance, function, ...) \
    ((instance) ? fmu_status(instance, function(instance, __VA_ARGS__)) : FMU_ERROR)

static bool fmu_refuse(FmuInstance *fmu, const char *function) {
    return fmu_fail(fmu->message, "This FMU does not support %s.", function);
}

static bool fmu_refuse_type(FmuInstance *fmu, size_t count) {
    return count == 0 || fmu_fail(fmu->message, FMU_NO_SUCH_TYPE);
}

static FmuStatus fmu_reset(FmuInstance *fmu) {
    if (!fmu) return FMU_ERROR;
    memset(&fmu->now, 0, sizeof fmu->now);
    memcpy(fmu->now.token, FMU_TOKEN, sizeof FMU_TOKEN);
    for (int i = 0; i < FMU_VARIABLE_COUNT; i++) fmu->now.values[i] = fmu_variables[i].start;
    fmu->stop = INFINITY;
    return FMU_OK;
}

static FmuStatus fmu_set_up(FmuInstance *fmu, double start, bool has_stop, double stop) {
    if (!fmu) return FMU_ERROR;
    fmu->now.time = start;
    fmu->stop = has_stop ? stop : INFINITY;
    return FMU_OK;
}

static void fmu_free(FmuInstance *fmu) {
    if (fmu) free(fmu->name);
    free(fmu);
}

typedef enum { FMU_CO_SIMULATION, FMU_MODEL_EXCHANGE, FMU_OTHER_KIND } FmuKind;

static FmuInstance *fmu_new(const char *name, const char *token, FmuKind kind, FmuHost host) {
    FmuInstance *fmu = calloc(1, sizeof *fmu);
    name = name ? name : FMU_NAME;
    if (!fmu || !(fmu->name = calloc(strlen(name) + 1, 1))) {
        fmu_free(fmu);
        return NULL;
    }
    memcpy(fmu->name, name, strlen(name));
    fmu->host = host;
    fmu_reset(fmu);
    fmu->exchange = kind == FMU_MODEL_EXCHANGE;
    if (kind == FMU_OTHER_KIND || (fmu->exchange && !FMU_CONTINUOUS_COUNT)) {
        fmu_fail(fmu->message, "This FMU is for co-simulation%s only.",
                 FMU_CONTINUOUS_COUNT ? " and model exchange" : "");
    } else if (!token || strcmp(token, FMU_TOKEN) != 0) {
        fmu_fail(fmu->message,
                 "The GUID is %.60s but must be " FMU_TOKEN ". Use the modelDescription.xml"
                 " that came with this binary.",
                 token ? token : "missing");
    } else {
        return fmu;
    }
    fmu_status(fmu, false);
    fmu_free(fmu);
    return NULL;
}

static bool fmu_is_output(unsigned reference) {
    return reference >= FMU_FIRST_OUTPUT && reference < FMU_FIRST_PARAMETER;
}

static bool fmu_is_state(unsigned reference) {
    return reference < FMU_VARIABLE_COUNT && fmu_variables[reference].slot >= 0;
}

static int fmu_slot(size_t continuous) { return fmu_variables[fmu_continuous[continuous]].slot; }
static Vector fmu_vector(double *values) { return (Vector){values, FMU_STATE_SIZE}; }
static Vector fmu_state(FmuSaved *saved) { return fmu_vector(saved->state); }

static bool fmu_apply_parameters(FmuInstance *fmu) {
    FmuSaved *now = &fmu->now;
    double *outputs = now->values + FMU_FIRST_OUTPUT;
    if (now->started) return true;
    now->started = fmu_start(&fmu->kept, now->values, fmu_state(now), fmu->message) &&
        fmu_first_outputs(&fmu->kept, now->values, fmu_state(now), outputs, fmu->message);
    memcpy(now->accepted, now->state, sizeof now->accepted);
    fmu->is_current = false;
    return now->started;
}

/* Bring the rates up to date. In model exchange the outputs follow at once too. */
static bool fmu_refresh(FmuInstance *fmu) {
    FmuSaved *now = &fmu->now;
    double outputs[FMU_FIRST_PARAMETER - FMU_FIRST_OUTPUT];
    if (!fmu_apply_parameters(fmu)) return false;
    if (fmu->is_current) return true;
    memcpy(fmu->settled, now->state, sizeof now->accepted);
    fmu->is_current = fmu_evaluate(&fmu->kept, now->values, fmu_vector(fmu->settled),
                                   fmu_vector(now->accepted), fmu_vector(fmu->rates), outputs,
                                   fmu->message);
    if (fmu->is_current && fmu->exchange) {
        memcpy(now->values + FMU_FIRST_OUTPUT, outputs, sizeof outputs);
    }
    return fmu->is_current;
}

static bool fmu_has_inputs(const FmuSaved *now) {
    for (int i = 0; i < FMU_FIRST_OUTPUT; i++) {
        if (now->values[i] != 0) return true;
    }
    return false;
}

static FmuStatus fmu_end_initialisation(FmuInstance *fmu) {
    if (!fmu) return FMU_ERROR;
    fmu->now.awaits_inputs = fmu_has_inputs(&fmu->now);
    fmu->now.running = fmu_apply_parameters(fmu);
    return fmu_status(fmu, fmu->now.running);
}

/* The value of a variable that is not set. In a ring of such, each has its start value. */
static double fmu_followed(const FmuSaved *now, int reference) {
    for (int i = 0, leader = reference; i < FMU_VARIABLE_COUNT; i++) {
        leader = fmu_variables[leader].follows;
        if (now->set_by_host[leader] || fmu_variables[leader].follows < 0) {
            return now->values[leader];
        }
    }
    return fmu_variables[reference].start;
}

static bool fmu_do_step(FmuInstance *fmu, double time, double step) {
    FmuSaved *now = &fmu->now;
    double outputs[FMU_FIRST_PARAMETER - FMU_FIRST_OUTPUT], sum = 0;
    if (fmu->exchange) return fmu_fail(fmu->message, "This instance is for model exchange.");
    if (!now->running) return fmu_fail(fmu->message, FMU_EARLY_STEP, FMU_VERSION, FMU_VERSION);
    if (!(step >= 0 && step < INFINITY)) return fmu_fail(fmu->message, FMU_BAD_STEP, step);
    if (time + step - fmu->stop > FMU_TIME_ROUNDING * larger(fabs(fmu->stop), step)) {
        return fmu_fail(fmu->message, "The step ends at %.9g s, after the stop time of %.9g s."
                        " Set a later one, or none.", time + step, fmu->stop);
    }
    if (step == 0) return true;
    const bool awaited = now->awaits_inputs;
    now->awaits_inputs = false;
    if (awaited && !fmu_has_inputs(now)) { /* FMPy feeds a system's first step with zeros: rest */
        now->time = time + step;
        return true;
    }
    double inputs[FMU_FIRST_OUTPUT + 1];
    memcpy(inputs, now->values, sizeof inputs);
    for (int i = 0; i < FMU_FIRST_OUTPUT; i++) {
        if (fmu_variables[i].absent != 0) continue; /* zero is a value like any other */
        if (inputs[i] != 0) now->set_by_host[i] = true;
        if (!now->set_by_host[i]) inputs[i] = fmu_followed(now, i);
    }
    if (!fmu_step(&fmu->kept, inputs, fmu_state(now), step, outputs, fmu->message)) return false;
    for (int i = 0; i < FMU_FIRST_PARAMETER - FMU_FIRST_OUTPUT; i++) sum += outputs[i];
    if (!is_finite(sum)) return fmu_fail(fmu->message, FMU_DIVERGED, time);
    memcpy(now->values + FMU_FIRST_OUTPUT, outputs, sizeof outputs);
    now->time = time + step;
    if (FMU_CONTINUOUS_COUNT) memcpy(now->accepted, now->state, sizeof now->accepted);
    fmu->is_current = false;
    return true;
}

/* ---- Variables ---- */

static bool fmu_has(FmuInstance *fmu, unsigned reference, bool is_boolean) {
    if (reference >= FMU_VARIABLE_COUNT) {
        return fmu_fail(fmu->message, "No variable has the value reference %u.", reference);
    }
    const FmuVariable *variable = &fmu_variables[reference];
    return variable->is_boolean == is_boolean ||
        fmu_fail(fmu->message, FMU_WRONG_TYPE, variable->name, is_boolean ? "Real" : "Boolean");
}

static bool fmu_get(FmuInstance *fmu, unsigned reference, bool is_boolean, double *value) {
    if (!fmu_has(fmu, reference, is_boolean)) return false;
    if (fmu_is_output(reference) && !(fmu->exchange ? fmu_refresh : fmu_apply_parameters)(fmu)) {
        return false;
    }
    const int slot = fmu_variables[reference].slot;
    *value = slot >= 0 && fmu->exchange ? fmu->now.state[slot] : fmu->now.values[reference];
    return true;
}

static void fmu_assign(FmuSaved *now, int reference, double value) {
    if (value == now->values[reference]) return;
    now->values[reference] = value;
    if (reference >= FMU_FIRST_PARAMETER) now->started = false;
    for (int other = 0; other < FMU_VARIABLE_COUNT; other++) {
        if (fmu_variables[other].follows == reference && !now->set_by_host[other]) {
            fmu_assign(now, other, value);
        }
    }
}

static bool fmu_set(FmuInstance *fmu, unsigned reference, bool is_boolean, double value) {
    FmuSaved *now = &fmu->now;
    if (!fmu_has(fmu, reference, is_boolean)) return false;
    fmu->is_current = false;
    if (now->running && reference < FMU_FIRST_OUTPUT && is_finite(value)) {
        now->values[reference] = value;
        return true;
    }
    const FmuVariable *variable = &fmu_variables[reference];
    const char *name = variable->name;
    if (fmu_is_state(reference) && now->running && fmu->exchange) { /* as CasADi sets states */
        now->state[variable->slot] = value;
        return true;
    }
    /* A state's start value is only a guess, which a host may hand back. */
    if (fmu_is_state(reference) && !now->running && value == variable->start) return true;
    if (fmu_is_output(reference)) return fmu_fail(fmu->message, FMU_IS_OUTPUT, name);
    if (value != variable->absent &&
        (!is_finite(value) || value < variable->minimum || value > variable->maximum)) {
        const double shown = is_nan(value) ? NAN : value; /* without a sign */
        return fmu_fail(fmu->message, FMU_OUT_OF_RANGE, name, shown, variable->allowed);
    }
    const bool unset = variable->follows >= 0 && value == variable->absent;
    if (unset && !now->set_by_host[reference]) return true;
    if (now->running && value != now->values[reference]) {
        return fmu_fail(fmu->message, FMU_IS_FIXED, name);
    }
    now->set_by_host[reference] = !unset;
    fmu_assign(now, (int)reference, unset ? fmu_followed(now, (int)reference) : value);
    return true;
}

static bool fmu_get_reals(FmuInstance *fmu, const unsigned references[], size_t count,
                          double values[]) {
    for (size_t i = 0; i < count; i++) {
        const unsigned rate = references[i] - FMU_FIRST_RATE; /* huge for any other */
        if (FMU_VERSION == 3 && references[i] == FMU_TIME) {
            values[i] = fmu->now.time;
        } else if (rate + 1ULL <= FMU_CONTINUOUS_COUNT) {
            if (!fmu_refresh(fmu)) return false;
            values[i] = fmu->rates[fmu_slot(rate)];
        } else if (!fmu_get(fmu, references[i], false, &values[i])) {
            return false;
        }
    }
    return true;
}

static bool fmu_get_booleans(FmuInstance *fmu, const unsigned references[], size_t count,
                             FmuBoolean values[]) {
    for (size_t i = 0; i < count; i++) {
        double value = 0;
        if (!fmu_get(fmu, references[i], true, &value)) return false;
        values[i] = value != 0;
    }
    return true;
}

static bool fmu_set_reals(FmuInstance *fmu, const unsigned references[], size_t count,
                          const double values[]) {
    for (size_t i = 0; i < count; i++) {
        if (!fmu_set(fmu, references[i], false, values[i])) return false;
    }
    return true;
}

static bool fmu_set_booleans(FmuInstance *fmu, const unsigned references[], size_t count,
                             const FmuBoolean values[]) {
    for (size_t i = 0; i < count; i++) {
        if (!fmu_set(fmu, references[i], true, values[i] != 0)) return false;
    }
    return true;
}

/* ---- Saved states ---- */

/* Copy into the host's saved state, or into a new one where it has none. */
static bool fmu_copy(FmuInstance *fmu, const void *from, void **saved) {
    if (!*saved && !(*saved = calloc(1, sizeof(FmuSaved)))) {
        return fmu_fail(fmu->message, "There is no memory left for a saved state.");
    }
    memcpy(*saved, from, sizeof(FmuSaved));
    return true;
}

static bool fmu_save(FmuInstance *fmu, void **saved) { return fmu_copy(fmu, &fmu->now, saved); }

static bool fmu_owns(FmuInstance *fmu, const void *saved) {
    return (saved && memcmp(saved, FMU_TOKEN, sizeof FMU_TOKEN) == 0) ||
        fmu_fail(fmu->message, FMU_FOREIGN_STATE);
}

static bool fmu_restore(FmuInstance *fmu, const FmuSaved *saved) {
    FmuSaved *now = &fmu->now;
    if (!fmu_owns(fmu, saved)) return false;
    bool ready = now->started;
    for (int i = FMU_FIRST_PARAMETER; i < FMU_VARIABLE_COUNT; i++) {
        ready = ready && saved->values[i] == now->values[i];
    }
    if (saved->started && !ready) {
        now->started = now->running = false;
        if (!fmu_start(&fmu->kept, saved->values, fmu_state(now), fmu->message)) return false;
    }
    memcpy(now, saved, sizeof *now);
    fmu->is_current = false;
    return true;
}

static FmuStatus fmu_forget(void **saved) {
    if (saved) {
        free(*saved);
        *saved = NULL;
    }
    return FMU_OK;
}

/* FNV-1a. */
static unsigned long long fmu_checksum(const unsigned char *bytes) {
    unsigned long long sum = 14695981039346656037ULL;
    for (size_t i = 0; i < sizeof(FmuSaved); i++) sum = (sum ^ bytes[i]) * 1099511628211ULL;
    return sum;
}

static bool fmu_serialise(FmuInstance *fmu, const void *saved, void *bytes, size_t size) {
    if (!fmu_owns(fmu, saved)) return false;
    if (size < FMU_SERIALISED_SIZE) {
        return fmu_fail(fmu->message, "A serialised state needs %d bytes.", FMU_SERIALISED_SIZE);
    }
    const unsigned long long sum = fmu_checksum(saved);
    memcpy(bytes, saved, sizeof(FmuSaved));
    memcpy((char *)bytes + sizeof(FmuSaved), &sum, sizeof sum);
    return true;
}

static bool fmu_deserialise(FmuInstance *fmu, const void *bytes, size_t size, void **saved) {
    const unsigned long long sum = size < FMU_SERIALISED_SIZE ? 0 : fmu_checksum(bytes);
    if (!sum || memcmp((const char *)bytes + sizeof(FmuSaved), &sum, sizeof sum) != 0) {
        return fmu_fail(fmu->message, FMU_FOREIGN_STATE);
    }
    *saved = NULL; /* not every host clears it */
    return fmu_owns(fmu, bytes) && fmu_copy(fmu, bytes, saved);
}
